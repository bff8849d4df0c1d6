"""Muting openpyxl, which warns of the styles and extensions that it skips. None affects a value.

warnings.catch_warnings would change the filters of the whole process, and threads that use it at
the same time leave them changed. So openpyxl's `warn` is wrapped, and is mute only in our calls.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

_is_mute = ContextVar("is_mute", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """openpyxl must be imported already."""
    _wrap_warn()
    token = _is_mute.set(True)
    try:
        yield
    finally:
        _is_mute.reset(token)


@cache
def _wrap_warn() -> None:
    for name, module in sys.modules.copy().items():
        if name.startswith("openpyxl.") and vars(module).get("warn") is warnings.warn:
            vars(module)["warn"] = _warn


def _warn(message: Any, category: Any = None, stacklevel: int = 1, **options: Any) -> None:
    if not _is_mute.get():
        warnings.warn(message, category, stacklevel=stacklevel + 1, **options)
