"""Differentially private statistics from encrypted telemetry.

The guarantee: each released window is (ε, δ)-differentially private against the collector, even
together with all other clients, for replacing the value of one report. It assumes that nobody can
break the encryption, or AES, from which the noise is drawn.

Not protected: the number of reports in a window, which is public; who reported and when, which the
shuffler sees; and anything at all if shuffler and collector collude.

One person's reports in different windows or tasks compose, and a collection's budget bounds their
total. Several reports from one person in one window of a task do not compose: they share one draw
of the noise, so the guarantee falls off much faster. Send at most one.

This package never imports Beam. The transforms are in `augshuffle.transforms`, and the runnable
pipelines in `augshuffle.pipelines`. Names outside these three modules' `__all__` may change.
"""

from typing import TYPE_CHECKING

from augshuffle.errors import AugshuffleError, InputError
from augshuffle.lazy import has_full_package, lazy_names

if TYPE_CHECKING:
    from augshuffle.answers import query
    from augshuffle.authoring.api import init
    from augshuffle.bulk import encrypt
    from augshuffle.client import Client
    from augshuffle.crypto.keys import CollectorKey
    from augshuffle.mechanisms.calibration import calibrate
    from augshuffle.mechanisms.privacy import Privacy
    from augshuffle.release.approval import approve
    from augshuffle.reports import Report
    from augshuffle.schemas.reports import write_reports
    from augshuffle.task import Collection, Rejection, Schedule, Task
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "Client": "augshuffle.client",
            "Collection": "augshuffle.task",
            "CollectorKey": "augshuffle.crypto.keys",
            "Privacy": "augshuffle.mechanisms.privacy",
            "Rejection": "augshuffle.task",
            "Report": "augshuffle.reports",
            "Schedule": "augshuffle.task",
            "Task": "augshuffle.task",
            "approve": "augshuffle.release.approval",
            "calibrate": "augshuffle.mechanisms.calibration",
            "encrypt": "augshuffle.bulk",
            "init": "augshuffle.authoring.api",
            "query": "augshuffle.answers",
            "write_reports": "augshuffle.schemas.reports",
        },
    )

__all__ = [
    "AugshuffleError",
    "Client",
    "Collection",
    "CollectorKey",
    "InputError",
    "Privacy",
    "Rejection",
    "Report",
    "Schedule",
    "Task",
    "approve",
    "calibrate",
    "encrypt",
    "init",
    "query",
    "write_reports",
]
if not TYPE_CHECKING and not has_full_package():  # `help` and `import *` load every listed name
    __all__ = ["AugshuffleError", "Client", "InputError", "Report"]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
