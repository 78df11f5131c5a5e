"""The ARQ schemes. Every module here that defines `SCHEME` is found by itself."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from ...errors import one_of
from .base import Scheme

SEMI = "semi-cumulative"
NON_COOPERATIVE = "non-cooperative"
FULLY = "fully-cumulative"


@cache
def all_schemes() -> dict[str, Scheme]:
    modules = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
    found = [module.SCHEME for module in reversed(modules) if hasattr(module, "SCHEME")]
    return {scheme.name: scheme for scheme in found}


def to_scheme(name: str) -> Scheme:
    return all_schemes()[one_of(name, all_schemes(), "scheme")]
