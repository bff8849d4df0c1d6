"""Keeping Beam from changing the logging of the program that hosts us."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def host_logging_unchanged() -> Iterator[None]:
    """Beam calls `logging.basicConfig` when it is imported, and whenever it reads its options.

    After that, the host's own call would do nothing. The call is skipped while the root logger has
    a handler, so this adds one for a while. It also drops Beam's warning that apitools is missing.
    """
    root, handler = logging.getLogger(), _StandIn()

    def is_not_about_apitools(record: logging.LogRecord) -> bool:
        return not str(record.msg).startswith("apitools not found")

    root.addHandler(handler)
    root.addFilter(is_not_about_apitools)
    try:
        yield
    finally:
        root.removeFilter(is_not_about_apitools)
        root.removeHandler(handler)


class _StandIn(logging.Handler):
    """Does what Python does without it: prints a warning that has no other handler."""

    def emit(self, record: logging.LogRecord) -> None:
        handlers: list[logging.Handler] = []
        logger: logging.Logger | None = logging.getLogger(record.name)
        while logger:
            handlers += logger.handlers
            logger = logger.parent
        is_unhandled = all(isinstance(handler, _StandIn) for handler in handlers)
        fallback = logging.lastResort
        if (
            is_unhandled
            and handlers[:1] == [self]
            and fallback
            and record.levelno >= fallback.level
        ):
            fallback.handle(record)
