"""What the page needs from the view of every kind of metric."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, NamedTuple

from augshuffle.page.history import History


class Headline(NamedTuple):
    """A metric's card on a page of several, like "Chrome" over "the commonest, at 48%"."""

    label: str
    caption: str


class BaseView(ABC):
    """All that a kind's template draws, worked out from a metric's answers."""

    headline: Headline

    @abstractmethod
    def __init__(self, history: History, most_rows: int) -> None:
        """No table may have more than `most_rows` rows."""

    @staticmethod
    def must_match(kind: Any) -> Hashable:
        """Tasks that differ in this cannot be added up, and are drawn apart."""
        return None
