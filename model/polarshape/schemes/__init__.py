"""The schemes, one module each."""

from . import bpsk, implicit, multilevel, preset, punctured, uniform
from .base import Scheme

SCHEMES: dict[str, Scheme] = {
    module.SCHEME.name: module.SCHEME
    for module in (bpsk, uniform, punctured, implicit, preset, multilevel)
}
