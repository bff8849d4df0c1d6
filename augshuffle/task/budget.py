"""One guarantee for all that a person sends over many windows."""

from dataclasses import asdict, dataclass
from typing import Any, Self

from augshuffle.documents import Fields
from augshuffle.errors import InputError
from augshuffle.mechanisms.privacy import check_total
from augshuffle.mechanisms.shares import MAX_ORDER
from augshuffle.task.schedule import MAX_WINDOWS


@dataclass(frozen=True)
class Budget:
    """(epsilon, delta) covers one report from a person for each metric in each of `windows`.

    Only a budget that keeps a reserve has the last three fields. docs/privacy.md explains them.
    """

    epsilon: float
    delta: float
    windows: int
    reserve: float | None = None
    """The share of the budget that no metric has been given yet."""
    spent: float | None = None
    """The share that earlier collections have used."""
    order: float | None = None
    """The order of the Rényi divergence in which those shares are measured."""

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if name != "windows" and value is not None:
                object.__setattr__(self, name, float(value))
        check_total(self.epsilon, self.delta)
        if type(self.windows) is not int or not 1 <= self.windows <= MAX_WINDOWS:
            raise InputError(f"windows must be from 1 to {MAX_WINDOWS:,}, not {self.windows}.")
        if self.reserve is None and self.spent is None and self.order is None:
            return
        if self.reserve is None or self.spent is None or self.order is None:
            raise InputError("A budget has all of reserve, spent and order, or none of them.")
        if not (self.reserve >= 0 and self.spent >= 0 and self.reserve + self.spent < 1):
            raise InputError("reserve and spent must be shares that add up to less than 1.")
        if not 1 < self.order <= MAX_ORDER:
            raise InputError(f"order must be above 1 and at most {MAX_ORDER:g}, not {self.order}.")
        if not self.delta:
            raise InputError("A budget that keeps a reserve needs a delta above 0.")

    def fields(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    @classmethod
    def from_fields(cls, fields: Fields) -> Self:
        budget = cls(
            fields.take("epsilon", float),
            fields.take("delta", float),
            fields.take("windows", int),
            *(fields.take_optional(key, float) for key in ("reserve", "spent", "order")),
        )
        fields.refuse_unknown()
        return budget

    def check_windows(self, count: int | None, *, is_successor: bool) -> None:
        """A successor has only the windows that were left."""
        if count is None or count > self.windows or (count < self.windows and not is_successor):
            raise InputError(
                f"The budget is for {self.windows:,} windows, but 'window.count' is "
                f"{'missing' if count is None else f'{count:,}'}."
            )
