"""Keeping Beam from changing the logging of the program that hosts us."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def host_logging_unchanged() -> Iterator[None]:
    """For importing Beam and for making a Pipeline, both of which call `logging.basicConfig`.

    That call would make the host's own later `basicConfig` do nothing. It is skipped while the
    root logger has a handler. The import also warns of a missing apitools, which we never use.
    """
    root, handler = logging.getLogger(), logging.NullHandler()

    def is_not_about_apitools(record: logging.LogRecord) -> bool:
        return not str(record.msg).startswith("apitools not found")

    root.addHandler(handler)
    root.addFilter(is_not_about_apitools)
    try:
        yield
    finally:
        root.removeFilter(is_not_about_apitools)
        root.removeHandler(handler)
