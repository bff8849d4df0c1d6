"""Every Beam counter that the transforms keep. None may depend on the noise."""

from apache_beam.metrics import Metrics

from augshuffle.crypto.engine import Engine, choose_engine
from augshuffle.task import Rejection

REJECTED, ENGINES = "augshuffle.rejected", "augshuffle.engines"


def count_rejected(reason: Rejection, reports: int) -> None:
    Metrics.counter(REJECTED, reason.value).inc(reports)


def count_damaged_message() -> None:
    Metrics.counter(REJECTED, "damaged_messages").inc()


def engine_for_bundle(suite: str, wanted: Engine) -> Engine:
    """Chooses on the worker, and counts bundles: a count of ciphertexts would be of dummies."""
    engine = choose_engine(suite, wanted)
    Metrics.counter(ENGINES, engine).inc()
    return engine
