"""`augshuffle.init`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Literal

from augshuffle.authoring.drafts import draft_collection, draft_task
from augshuffle.authoring.keywords import as_flags
from augshuffle.crypto.keys import CollectorKey
from augshuffle.mechanisms.cost import MAX_DUMMIES
from augshuffle.storage import Where, locate
from augshuffle.task import Collection, Task
from augshuffle.task.accounting import Total, check_budget, check_dummies
from augshuffle.task.folder import KEY_FILE, public_file, save_task_folder
from augshuffle.task.weaknesses import weaknesses
from augshuffle.times import Moment
from augshuffle.values import Format


@dataclass(frozen=True)
class InitSummary:
    """What `init` made."""

    task: Task | Collection
    """It is public. Give it to `approve`, `encrypt` and the pipelines."""
    key: CollectorKey
    """It is secret, and only the collector may hold it."""
    task_file: str
    key_file: str
    notes: list[str]
    """What was inferred about the files that were read."""
    lists_read: list[str]
    """The first and last label of each list, so that a header taken for a label is seen."""
    warnings: list[str]
    """Weak settings, and arguments that had no effect."""
    with_predecessor: Total | None
    """If it follows `after` with a new budget, what the two budgets add up to."""


def init(
    directory: Where,
    *,
    items: Iterable[object] | Where | None = None,
    no_other: bool = False,
    range: Sequence[float] | None = None,
    scale: Literal["linear", "log"] | None = None,
    buckets: int | None = None,
    edges: Iterable[float] | None = None,
    unit: str | None = None,
    strings: bool = False,
    max_length: int | None = None,
    cells: int | None = None,
    by: Mapping[str, Iterable[object] | Where] | None = None,
    metrics: Mapping[str, Any] | Where | None = None,
    after: Collection | Where | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    windows: int | None = None,
    mechanism: str | None = None,
    beta: float | None = None,
    calibration: str | None = None,
    users: int | None = None,
    weights: Iterable[int] | None = None,
    window: timedelta | str | None = None,
    grace: timedelta | str | None = None,
    start: Moment | None = None,
    min_reports: int | None = None,
    suite: str | None = None,
    name: str | None = None,
    description: str | None = None,
    column: str | int | None = None,
    format: Format | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    max_dummies: float = MAX_DUMMIES,
) -> InitSummary:
    """Makes a task or a collection, and the collector's key, and saves both in `directory`.

    The keywords are the flags of `augshuffle init`, and None stands for a flag's default.

        init("browser", items=["Chrome", "Firefox"], epsilon=1)
        init("page-load", range=(0, 5000), by={"os": ["Linux", "Windows"]}, epsilon=1)
        init("crash-site", strings=True, users=500_000, epsilon=1)
        init("editor", metrics="metrics.toml")

    `items`, and each dimension in `by`, is a list of labels or the path of a file of them.
    `metrics` is the path of a metrics.toml, or a dictionary with the same keys.

    Labels, ranges and edges are published without noise. Do not take them from the private values,
    as with `frame.browser.unique()` or `frame.load.max()`: that reveals the rare ones.

    Nothing is overwritten: if `directory` has a task already, this raises InputError.
    """
    keywords = dict(locals())  # every argument, as nothing else is defined yet
    del keywords["directory"], keywords["after"], keywords["max_dummies"]
    flags, folder = as_flags(keywords), locate(directory)
    draft = (draft_task if metrics is None else draft_collection)(folder, flags, after)
    check_dummies(draft.task, max_dummies)
    check_budget(draft.task)
    save_task_folder(folder, draft.task, draft.key)
    return InitSummary(
        task=draft.task,
        key=draft.key,
        task_file=str(public_file(folder, draft.task)),
        key_file=str(folder / KEY_FILE),
        notes=draft.notes,
        lists_read=draft.lists_read,
        warnings=[*draft.warnings, *weaknesses(draft.task)],
        with_predecessor=draft.with_predecessor,
    )
