"""Where results that are slow to make, and can always be made again, are kept."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(name: str) -> Path:
    """A writable folder under `POLARSHAPE_CACHE`, the user's cache, or else a temporary one."""
    root = Path(os.environ.get("POLARSHAPE_CACHE") or user_cache_path("polarshape")).absolute()
    try:
        (root / name).mkdir(parents=True, exist_ok=True)
        if os.access(root / name, os.W_OK):
            return root / name
    except OSError:
        pass
    return _temporary_folder(name)


@cache
def _temporary_folder(name: str) -> Path:
    folder = tempfile.mkdtemp(prefix=f"polarshape-{name}-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
