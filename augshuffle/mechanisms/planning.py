"""What each mechanism would cost and deliver, before any task is made."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from augshuffle.errors import InputError
from augshuffle.mechanisms.budgeting import Allowance, Demand, calibrate_budget
from augshuffle.mechanisms.calibration import calibrate
from augshuffle.mechanisms.composition import compose
from augshuffle.mechanisms.cost import check_cells_cost, check_cost
from augshuffle.mechanisms.estimation import significance_threshold, standard_error
from augshuffle.mechanisms.privacy import MIN_BETA, Privacy, check_ranges, check_total

MECHANISMS = ("sageo", "sbin", "s1geo")
_AS_GOOD = 1.02
"""For a total, errors this close count as equal, and the cost in dummies decides."""


@dataclass(frozen=True)
class Needs:
    """`epsilon` and `delta` are the total over `windows`, and `items` is the number of cells."""

    epsilon: float
    delta: float
    users: int
    items: int
    windows: int
    fake_share: float
    ciphertext_bytes: int
    max_bytes: float | None
    """For one window's batch, the only traffic that β can cut."""
    max_dummies: float
    is_sparse: bool = False
    """There are so many cells that only s1geo will do."""

    def __post_init__(self) -> None:
        if self.windows > 1:
            check_total(self.epsilon, self.delta)
        else:
            check_ranges(self.epsilon, self.delta, 1.0)
        for name, most in (("users", 10**15), ("items", 10**7), ("windows", 10**6)):
            if not 1 <= (number := getattr(self, name)) <= most:
                raise InputError(f"--{name} must be from 1 to {most:,}, not {number}.")
        if not 0 <= self.fake_share <= 1:
            raise InputError(f"--fake-share must be from 0 to 1, not {self.fake_share}.")

    def batch_bytes(self, privacy: Privacy) -> float:
        return privacy.expected_batch_size(self.users, self.items) * self.ciphertext_bytes


@dataclass(frozen=True)
class Forecast:
    """Errors are in counts, and costs are for one window."""

    mechanism: str
    epsilon: float
    delta: float
    beta: float
    parameters: dict[str, Any]
    error_per_item: float
    """The root mean square over the items, whatever their counts."""
    expected_squared_error: float
    """Of the frequencies, summed over the items."""
    smallest_significant_count: int
    dummies: float
    bytes_to_shuffler: int
    bytes_to_collector: int
    poisoning_gain: float
    """The most that the fake clients can add to the frequency of their targets."""
    total_epsilon: float
    total_delta: float


@dataclass(frozen=True)
class Plan:
    recommended: str
    reason: str
    mechanisms: list[Forecast]
    settings: dict[str, Privacy]
    refused: dict[str, str]
    """The cause, for each mechanism that cannot meet the needs."""


def make_plan(needs: Needs) -> Plan:
    settings, refused = {}, {}
    # sgauss has no use for a single window, where sageo has a third of its error.
    choices = ("sgauss", *MECHANISMS) if needs.windows > 1 else MECHANISMS
    for mechanism in ("s1geo",) if needs.is_sparse else choices:
        try:
            privacy = _within_bytes(needs, mechanism)
            if needs.windows > 1:
                check_cells_cost({"The metric": (privacy, needs.items)}, needs.max_dummies)
            else:
                check_cost(privacy, needs.items, needs.max_dummies)
        except InputError as error:
            refused[mechanism] = str(error)
        else:
            settings[mechanism] = privacy
    if not settings:
        raise InputError(f"No mechanism meets these needs, not even s1geo. {refused['s1geo']}")
    forecasts = [_forecast(needs, privacy) for privacy in settings.values()]
    return Plan(*_recommend(needs, forecasts), forecasts, settings, refused)


def _recommend(needs: Needs, forecasts: list[Forecast]) -> tuple[str, str]:
    if needs.is_sparse:
        return "s1geo", "needs few enough dummies for so many cells"
    best = min(forecasts, key=lambda each: (round(each.error_per_item, 3), each.delta))
    if needs.windows == 1:
        return best.mechanism, "has the least error"
    close = (each for each in forecasts if each.error_per_item <= _AS_GOOD * best.error_per_item)
    cheapest = min(close, key=lambda each: each.dummies)
    if cheapest is best:
        return best.mechanism, "has the least error for this total"
    return cheapest.mechanism, "has within 2% of the least error, with fewer dummies"


def _within_bytes(needs: Needs, mechanism: str) -> Privacy:
    """The best settings, or those with the largest β whose batch is expected to fit."""

    def calibrated(beta: float | None) -> Privacy:
        epsilon, delta, items = needs.epsilon, needs.delta, needs.items
        users = None if needs.is_sparse else needs.users
        if needs.windows == 1:
            return calibrate(epsilon, delta, mechanism, beta=beta, users=users, items=items)
        allowance = Allowance(epsilon, delta, needs.windows)
        demand = Demand(1, needs.is_sparse, items, users)
        return calibrate_budget(allowance, [demand], mechanism, beta)[0]

    best = calibrated(None)
    if needs.max_bytes is None or needs.batch_bytes(best) <= needs.max_bytes:
        return best
    too_high = best.beta
    if needs.windows == 1 or mechanism != "s1geo":  # for a total, s1geo's β is not free
        best = calibrated(MIN_BETA)
    if needs.batch_bytes(best) > needs.max_bytes:
        raise InputError(
            f"Its smallest batch is {needs.batch_bytes(best):,.0f} bytes, past the budget of "
            f"{needs.max_bytes:,.0f}.",
            "Raise --max-bytes.",
        )
    # Three digits, so that the β shown is the β to give to init.
    while best.beta < (beta := float(f"{math.sqrt(best.beta * too_high):.3g}")) < too_high:
        if needs.batch_bytes(tried := calibrated(beta)) <= needs.max_bytes:
            best = tried
        else:
            too_high = beta
    return best


def _forecast(needs: Needs, privacy: Privacy) -> Forecast:
    users, items = needs.users, needs.items
    total = compose(privacy, needs.windows, needs.delta if needs.windows > 1 else None)
    return Forecast(
        mechanism=privacy.mechanism,
        epsilon=privacy.epsilon,
        delta=privacy.delta,
        beta=privacy.beta,
        parameters=_parameters(privacy),
        error_per_item=float(standard_error(privacy, np.array(users / items))),
        expected_squared_error=privacy.expected_squared_error(users, items),
        smallest_significant_count=math.floor(significance_threshold(privacy, items)) + 1,
        dummies=privacy.dummies.mean * items,
        bytes_to_shuffler=users * needs.ciphertext_bytes,
        bytes_to_collector=round(needs.batch_bytes(privacy)),
        poisoning_gain=needs.fake_share,
        total_epsilon=total.epsilon,
        total_delta=total.delta,
    )


def _parameters(privacy: Privacy) -> dict[str, Any]:
    parameters: dict[str, Any] = privacy.fields()["dummies"]
    if "weights" in parameters:  # there are thousands
        return {"mean": round(privacy.dummies.mean), "sd": math.sqrt(privacy.dummies.variance)}
    return parameters
