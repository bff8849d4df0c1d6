"""Importing a package's names when they are first used.

The client then starts without NumPy or Arrow, and can be installed without them.
"""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec


def has_full_package() -> bool:
    """False where only augshuffle-client is installed."""
    return find_spec("augshuffle.mechanisms") is not None


def lazy_names(package: str, modules: Mapping[str, str]) -> Callable[[str], object]:
    """A module's `__getattr__`, which finds each name in the module that `modules` gives for it."""

    def get(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        try:
            value = getattr(import_module(modules[name]), name)
        except ModuleNotFoundError:
            if has_full_package():
                raise
            raise ImportError(
                f"{package}.{name} is not part of augshuffle-client. Install augshuffle instead."
            ) from None
        setattr(sys.modules[package], name, value)
        return value

    return get
