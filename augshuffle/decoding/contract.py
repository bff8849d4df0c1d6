"""What every kind of metric's decoder is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from numpy.typing import NDArray

from augshuffle.crypto.rows import Integers
from augshuffle.decoding.outlook import Figure, Subject
from augshuffle.mechanisms.noise import Noise
from augshuffle.mechanisms.privacy import Privacy
from augshuffle.metrics import Kind

K = TypeVar("K", bound=Kind)
Memo = Mapping[str, Any]
"""What was costly to decode, as JSON. It is stored with a window's result."""


@dataclass(frozen=True, eq=False)
class Tally(Generic[K]):
    """The raw cell counts of one window, or their sum over several windows of one task.

    An entry of `counts` is Binomial(its reports, β) plus `draws` independent numbers of dummies.
    """

    kind: K
    noise: Noise
    counts: NDArray[Any]
    """A row for each group that the answer is about, and a column for each cell of the kind."""
    draws: Integers
    """For each row, how many stored counts were added up. It is 0 if the task lacks the group."""
    reports: int
    """n, summed over the windows, for all groups together."""
    total: int | None = None
    """How many reports are behind `counts`, if there is one row and that is known exactly."""
    memos: tuple[Memo, ...] = ()
    """Those stored with its windows, oldest first. There is none while a window is collected."""


@dataclass(frozen=True)
class Question:
    """A decoder reads the fields that apply to its kind."""

    quantiles: tuple[float, ...] = (0.5, 0.9, 0.99)
    buckets: bool = False
    strings: tuple[str, ...] | None = None
    """Estimate these, and search for no others."""
    earlier: Sequence[Memo] = ()
    """The memos of the metric's earlier windows, oldest first."""
    on_progress: Callable[[float], object] | None = None
    """To be told what share of a long decoding is done, from 0 to 1."""


@dataclass(frozen=True, eq=False)
class Answer:
    """Every group has the same rows, such as one for each item."""

    labels: Mapping[str, NDArray[Any]]
    """The columns that say what a row is about, each of shape (rows,). Text has dtype object."""
    figures: Mapping[str, NDArray[Any]]
    """The other columns, each of shape (groups, rows). NaN is no answer, and ±∞ an open end."""
    reported_by: NDArray[Any] | None = None
    """Whether each tally's task lists each row, of shape (tallies, rows). None means all do."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    """JSON values about the answer as a whole, for summary.json and the notes of `query`."""
    memo: Memo = field(default_factory=dict)


class Decoder(ABC, Generic[K]):
    """From counts to answers. It has no state, and the same input gives the same answer."""

    options: ClassVar[frozenset[str]] = frozenset()
    """Which of `quantiles`, `buckets` and `strings` it reads. `query` refuses the others."""
    reads_earlier: ClassVar[bool] = False
    """Whether it reads `Question.earlier`, which is otherwise left empty."""
    files: ClassVar[Mapping[str, Mapping[str, Any]]] = {"histogram.csv": {}}
    """A result's CSV files, each with its question's options. summary.json repeats the first."""

    def lists_differ(self, kinds: Sequence[K]) -> bool:
        """Whether an answer for these would have rows that some of them cannot report."""
        return False

    @abstractmethod
    def decode(self, tallies: Sequence[Tally[K]], question: Question) -> Answer:
        """The answer for all the tallies together: one for each task, the newest last.

        Raises InputError if their kinds differ in a way that rules out adding them up.
        """

    @abstractmethod
    def outlook(self, subject: Subject[K], privacy: Privacy, windows: int = 1) -> list[Figure]:
        """The standard errors to expect in an answer that adds up this many windows."""

    def advice(self, subject: Subject[K], privacy: Privacy) -> list[str]:
        """Sentences that `plan` prints below those figures."""
        return []
