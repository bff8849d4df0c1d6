"""The noise of a task that stands alone."""

from collections.abc import Sequence
from dataclasses import dataclass

from augshuffle.authoring.kinds import recipe_of
from augshuffle.errors import InputError
from augshuffle.mechanisms.budgeting import Allowance, Demand, OnWarning, calibrate_budget
from augshuffle.mechanisms.calibration import DEFAULT_DELTA, calibrate, check_users
from augshuffle.mechanisms.privacy import Privacy
from augshuffle.metrics import Metric
from augshuffle.task import Budget


@dataclass(frozen=True)
class NoiseRequest:
    """What was asked for. None stands for the default."""

    epsilon: float
    delta: float | None = None
    windows: int | None = None
    """If given, epsilon and delta are the total over this many."""
    mechanism: str | None = None
    beta: float | None = None
    calibration: str = "exact"
    users: int | None = None
    weights: Sequence[int] | None = None

    @property
    def budget(self) -> Budget | None:
        if self.windows is None:
            return None
        default = 0.0 if self.mechanism == "s1geo" else DEFAULT_DELTA
        return Budget(self.epsilon, default if self.delta is None else self.delta, self.windows)

    def privacy_for(self, metric: Metric, on_warning: OnWarning) -> Privacy:
        check_users(self.users)
        is_sparse, budget = recipe_of(metric.kind).is_sparse, self.budget
        if budget is None:
            privacy = calibrate(
                self.epsilon,
                DEFAULT_DELTA if self.delta is None else self.delta,
                self.mechanism or ("s1geo" if is_sparse else "sageo"),
                beta=self.beta,
                calibration=self.calibration,
                users=None if is_sparse else self.users,  # strings are found best at the paper's β
                items=metric.cells,
                weights=self.weights,
            )
            if self.delta and not privacy.delta:
                on_warning(
                    f"--delta {self.delta:g} is not used: s1geo has delta = 0, which is stronger. "
                    "The mechanism sageo would use it, for less error but more dummies."
                )
            return privacy
        if self.calibration != "exact" or self.weights is not None:
            raise InputError(
                "A total over windows is always calibrated exactly.",
                "Leave out --calibration and --weights, or --windows.",
            )
        demand = Demand(
            1, is_sparse and self.mechanism in (None, "s1geo"), metric.cells, self.users
        )
        allowance = Allowance(budget.epsilon, budget.delta, budget.windows)
        return calibrate_budget(allowance, [demand], self.mechanism, self.beta, on_warning)[0]
