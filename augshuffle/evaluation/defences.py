"""What a collector can do to a poisoned estimate without knowing the attacker's targets."""

import numpy as np

from augshuffle.decoding.estimates import project_onto_simplex, threshold_and_redistribute
from augshuffle.evaluation.protocols import Protocol
from augshuffle.mechanisms.laws import Floats

DEFENCES = (
    "none",
    "normalisation",
    "ldprecover",
    "threshold",
    "threshold+normalisation",
    "threshold+ldprecover",
)
ASSUMED_FAKE_RATIO = 0.2
"""LDPRecover's η: its guess at the number of fake users for each genuine one."""


def threshold(estimate: Floats, protocol: Protocol, users: int) -> Floats:
    """Items that cannot be told from zero share what the others leave."""
    return threshold_and_redistribute(estimate, estimate > protocol.threshold(users))


def normalise(estimate: Floats) -> Floats:
    """Cao, Jia and Gong's: move the least estimate to zero, then scale the sum to 1."""
    raised: Floats = estimate - estimate.min()
    return raised / raised.sum() if raised.any() else np.full(len(estimate), 1 / len(estimate))


def ldp_recover(estimate: Floats, lone_report_total: float) -> Floats:
    """Sun et al.'s: subtract the fakes' presumed part, then take the nearest distribution.

    It presumes that each fake names one item, evenly among those with a positive estimate.
    """
    suspect = estimate > 0
    forged = np.where(suspect, lone_report_total / max(1, int(suspect.sum())), 0.0)
    return project_onto_simplex((1 + ASSUMED_FAKE_RATIO) * estimate - ASSUMED_FAKE_RATIO * forged)


def under_each_defence(estimate: Floats, protocol: Protocol, users: int) -> dict[str, Floats]:
    thresholded = threshold(estimate, protocol, users)
    outcomes = (
        estimate,
        normalise(estimate),
        ldp_recover(estimate, protocol.lone_report_total),
        thresholded,
        normalise(thresholded),
        ldp_recover(thresholded, protocol.lone_report_total),
    )
    return dict(zip(DEFENCES, outcomes, strict=True))
