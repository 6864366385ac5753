"""Compiling with Numba."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import config, njit

from .cache import cache_folder, source_digest


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, release the GIL, and keep the machine code in the user's cache.

    Numba alone would write beside the source, which may be read-only, and would notice changes to
    the function's own file only. Here a change to any file of its package starts a new folder.
    """
    package = Path(inspect.getfile(function)).parent
    chosen = config.CACHE_DIR
    lanes = Path(__file__).with_name("polar") / "fast"  # other packages compile these in too
    folder = f"kernels/{package.name}-{source_digest(package, '*.py')}{source_digest(lanes)[:8]}"
    config.CACHE_DIR = str(cache_folder(folder))
    try:
        return njit(cache=True, nogil=True, error_model="numpy")(function)
    finally:
        config.CACHE_DIR = chosen


#: For code that allocates nothing and only compiled code calls: it keeps no reference counts.
internal = njit(_nrt=False, no_cpython_wrapper=True, error_model="numpy")
inline = njit(_nrt=False, no_cpython_wrapper=True, error_model="numpy", forceinline=True)
