"""The commands `shuffle`, `collect` and `run`, as functions. Each window is released once.

Beam is imported only when one of them has a job to run.
"""

from typing import TYPE_CHECKING

from augshuffle.lazy import lazy_names

if TYPE_CHECKING:
    from augshuffle.pipelines.collector import collect
    from augshuffle.pipelines.combined import run
    from augshuffle.pipelines.shuffler import shuffle

__all__ = ["collect", "run", "shuffle"]
__getattr__ = lazy_names(
    __name__,
    {
        "collect": "augshuffle.pipelines.collector",
        "run": "augshuffle.pipelines.combined",
        "shuffle": "augshuffle.pipelines.shuffler",
    },
)
