"""The limit on dummies, which keeps a slip or a hostile task from swamping the shuffler."""

from collections.abc import Iterator, Mapping

from augshuffle.errors import InputError
from augshuffle.mechanisms.calibration import DEFAULT_DELTA, calibrate
from augshuffle.mechanisms.privacy import Privacy

MAX_DUMMIES = 10**8
_ROUND_EPSILONS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 4)


def check_cost(privacy: Privacy, items: int, max_dummies: float = MAX_DUMMIES) -> None:
    """For a plain list of items, with a guarantee for each window."""
    dummies = privacy.dummies.mean * items
    if _is_past(dummies, max_dummies):
        choices = ", or ".join(_alternatives(privacy, items, max_dummies))
        raise _too_many(dummies, max_dummies, f"Choose {choices}, or raise --max-dummies.")


def check_cells_cost(metrics: Mapping[str, tuple[Privacy, int]], max_dummies: float) -> None:
    """For any metrics, given each one's settings and its number of cells."""
    costs = {name: privacy.dummies.mean * cells for name, (privacy, cells) in metrics.items()}
    if not _is_past(total := sum(costs.values()), max_dummies):
        return
    dearest = max(costs, key=costs.__getitem__)
    privacy, cells = metrics[dearest]
    room = int((max_dummies - total + costs[dearest]) / privacy.dummies.mean)
    raise _too_many(
        total,
        max_dummies,
        f"{dearest} has {cells:,} cells, with {privacy.dummies.mean:,.4g} dummies each. "
        f"{f'Cut it to {room:,} cells' if room > 0 else 'Cut it, and other metrics too,'} with "
        "fewer dimensions, labels, items or buckets. Or raise epsilon, or --max-dummies.",
    )


def _is_past(dummies: float, max_dummies: float) -> bool:
    if not max_dummies > 0:
        raise InputError(f"--max-dummies must be above 0, not {max_dummies}.")
    return dummies > max_dummies


def _too_many(dummies: float, max_dummies: float, hint: str) -> InputError:
    return InputError(
        f"These settings need about {dummies:,.0f} dummies in every window, which is past the "
        f"limit of {max_dummies:,.0f}.",
        hint,
    )


def _alternatives(privacy: Privacy, items: int, max_dummies: float) -> Iterator[str]:
    def dummies(epsilon: float, mechanism: str) -> float:
        return calibrate(epsilon, privacy.delta or DEFAULT_DELTA, mechanism).dummies.mean * items

    for epsilon in (privacy.epsilon, *(e for e in _ROUND_EPSILONS if e > privacy.epsilon)):
        if (needed := dummies(epsilon, "sageo")) <= max_dummies:
            yield f"sageo at epsilon {epsilon:g} ({needed:,.0f} dummies)"
            break
    if (needed := dummies(privacy.epsilon, "s1geo")) <= max_dummies:
        yield f"s1geo at epsilon {privacy.epsilon:g} ({needed:,.0f} dummies)"
    yield f"at most {int(max_dummies / privacy.dummies.mean):,} items"
