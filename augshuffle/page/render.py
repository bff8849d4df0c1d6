"""Sorting results into the page's articles, and filling in the templates."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from augshuffle import text
from augshuffle.answers import Results, StoredWindow
from augshuffle.page import wording
from augshuffle.page.guarantee import collection_name, guarantees
from augshuffle.page.history import History
from augshuffle.page.kinds import view_for

_ROWS_ON_A_PAGE, _FEWEST_ROWS = 1000, 50
"""The metrics share the rows, so that a page of many stays small."""


def read_histories(results: Results) -> list[History]:
    """One for each metric, by name. Tasks that cannot be added up get a history each."""
    joined: dict[Hashable, list[StoredWindow]] = defaultdict(list)
    for name in results.metric_names:
        windows = results.windows_of(name)
        keys = {
            task: (name, task.metric.unit, view_for(task.metric.kind).must_match(task.metric.kind))
            for task in {window.task for window in windows}
        }
        for window in windows:
            joined[window.task.metric.kind.type, keys[window.task]].append(window)
    return [History(results, windows) for windows in joined.values()]


def render_page(
    histories: Sequence[History], on_progress: Callable[[int], object] = lambda metrics: None
) -> str:
    most_rows, articles = max(_FEWEST_ROWS, _ROWS_ON_A_PAGE // len(histories)), []
    for history in histories:
        articles.append((history, view_for(history.metric.kind)(history, most_rows)))
        on_progress(len(articles))
    environment = Environment(
        loader=PackageLoader("augshuffle.page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(say=wording, text=text)
    names = (collection_name(history.task) or history.task.name for history in histories)
    return environment.get_template("page.html").render(
        articles=articles, names=list(dict.fromkeys(names)), guarantees=guarantees(histories)
    )
