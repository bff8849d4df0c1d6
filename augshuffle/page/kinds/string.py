"""Strings: those that were found, which of them are new, and their shares over time."""

from typing import cast

from augshuffle.decoding.string import strings_in
from augshuffle.metrics import String
from augshuffle.page.bars import Counts, draw_ranking
from augshuffle.page.history import History
from augshuffle.page.kinds.contract import BaseView, Headline
from augshuffle.page.trends import ITEMS_SHOWN, Trends

_WINDOWS_FOLLOWED = 14
"""Each has up to millions of cells to fit."""
_MOST_NAMES = 24


class View(BaseView):
    def __init__(self, history: History, most_rows: int) -> None:
        latest = history.ask_latest()
        ranked = Counts.of(latest).ranked()
        found: list[str] = ranked.items.tolist()
        self.facts = latest.answer.facts
        self.ranking = draw_ranking(ranked, latest.reports, most_rows)
        new = _never_found_before(history, found) if len(history.starts) > 1 else []
        self.new, self.new_names = set(new), new[:_MOST_NAMES]

        self.trends = Trends(history, _WINDOWS_FOLLOWED)
        kind = cast(String, history.metric.kind)
        followed = [item for item in found if _can_be_listed(kind, item)][:ITEMS_SHOWN]
        if followed and self.trends.windows > 1:
            self.trends.add_shares(followed, strings=tuple(followed))
            self.trends.add_reports()
        # The empty string stands for a missing value, which is no news.
        top = next((bar for bar in self.ranking.first.bars if bar.item), None)
        summary = f"the commonest of {len(found):,} found" + (f", {len(new):,} new" if new else "")
        self.headline = Headline(top.item, summary) if top else Headline("", "no string was found")


def _never_found_before(history: History, found: list[str]) -> list[str]:
    new = set(found)
    for window in reversed(history.windows):
        if new and window.start < history.starts[-1]:
            new.difference_update(strings_in(window.read().memo))
    return [item for item in found if item in new]


def _can_be_listed(kind: String, item: str) -> bool:
    r"""A fake client can send what no text spells, such as bytes that are shown as \xff."""
    return "\\x" not in item and kind.spelling(item) == item.encode()
