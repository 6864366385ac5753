"""The golden model of polar-coded, many-to-one shaped QAM links."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .design_file import load_design
    from .errors import InputError
    from .fixed import WordLengths
    from .link import Link
    from .montecarlo.simulate import simulate
    from .polar.code import PolarCode
    from .polar.decoder import SCLDecoder

__all__ = [
    "InputError",
    "Link",
    "PolarCode",
    "SCLDecoder",
    "WordLengths",
    "load_design",
    "simulate",
]

# Imported on first use, so that `polarshape --help` does not wait for Numba.
_HOMES = {
    "InputError": ".errors",
    "Link": ".link",
    "PolarCode": ".polar.code",
    "SCLDecoder": ".polar.decoder",
    "WordLengths": ".fixed",
    "load_design": ".design_file",
    "simulate": ".montecarlo.simulate",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
