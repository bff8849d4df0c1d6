"""A guarantee, with the sampling and dummies that deliver it."""

from dataclasses import dataclass, fields
from typing import Any

from augshuffle.errors import InputError
from augshuffle.mechanisms.accountant import tight_delta
from augshuffle.mechanisms.laws import AsymmetricGeometric, Binomial, DummyLaw, WeightTable

LAWS: dict[str, type[DummyLaw]] = {
    "sageo": AsymmetricGeometric,
    "sgauss": WeightTable,
    "sbin": Binomial,
    "s1geo": AsymmetricGeometric,
    "table": WeightTable,
}
MIN_EPSILON, MAX_EPSILON = 0.001, 30.0
MAX_TOTAL_EPSILON = 10_000.0
MIN_DELTA = 1e-24
MIN_BETA = 1e-6


def law_of(mechanism: str) -> type[DummyLaw]:
    if mechanism not in LAWS:
        raise InputError(f"Unknown mechanism {mechanism!r}.", f"Choose one of: {', '.join(LAWS)}.")
    return LAWS[mechanism]


def check_ranges(epsilon: float, delta: float, beta: float) -> None:
    """Each test is written so that NaN fails it."""
    if not MIN_EPSILON <= epsilon <= MAX_EPSILON:
        raise InputError(f"epsilon must be from {MIN_EPSILON} to {MAX_EPSILON:g}, not {epsilon}.")
    if not (delta == 0 or MIN_DELTA <= delta < 1):
        raise InputError(f"delta must be 0, or at least {MIN_DELTA} and below 1, not {delta}.")
    if not MIN_BETA <= beta <= 1:
        raise InputError(f"beta must be from {MIN_BETA} to 1, not {beta}.")


def check_total(epsilon: float, delta: float) -> None:
    """Of a guarantee over many windows."""
    if not MIN_EPSILON <= epsilon <= MAX_TOTAL_EPSILON:
        raise InputError(
            f"Total epsilon must be from {MIN_EPSILON} to {MAX_TOTAL_EPSILON:,g}, not {epsilon}."
        )
    check_ranges(MIN_EPSILON, delta, 1.0)


@dataclass(frozen=True)
class Privacy:
    """Keep each report with probability `beta`, and give each item a count from `dummies`.

    One can exist only if the accountant finds that this is (epsilon, delta)-DP.
    """

    epsilon: float
    delta: float
    mechanism: str
    beta: float
    dummies: DummyLaw

    def __post_init__(self) -> None:
        for name in ("epsilon", "delta", "beta"):
            object.__setattr__(self, name, float(getattr(self, name)))
        check_ranges(self.epsilon, self.delta, self.beta)
        law = self.dummies
        if type(law) is not law_of(self.mechanism):
            raise InputError(f"{self.mechanism} cannot use a {type(law).__name__} distribution.")
        two_sided = isinstance(law, AsymmetricGeometric) and (law.nu or law.q_left)
        if self.mechanism == "s1geo" and (two_sided or self.delta):
            raise InputError("s1geo has nu = 0, q_left = 0 and delta = 0.")
        delivered = tight_delta(law, self.beta, self.epsilon)
        if delivered > self.delta:
            raise InputError(
                f"The noise does not deliver the stated guarantee: at epsilon = {self.epsilon:g} "
                f"its delta is {delivered:.3g}, not {self.delta:.3g}.",
                "Do not use these settings; init calibrates ones that hold.",
            )

    def fields(self) -> dict[str, Any]:
        """Its table in a task file. `asdict` would copy a long table weight by weight.

        :meta private:
        """
        return _shallow(self) | {"dummies": _shallow(self.dummies)}

    def expected_squared_error(self, reports: int, items: int) -> float:
        """Of the estimated frequencies, summed over the items."""
        kept = self.beta * reports
        return (1 - self.beta) / kept + self.dummies.variance * items / kept**2

    def expected_batch_size(self, reports: int, items: int) -> float:
        return self.beta * reports + self.dummies.mean * items


def _shallow(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in fields(instance)}
