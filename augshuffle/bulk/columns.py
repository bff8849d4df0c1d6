"""Which column each metric, dimension, time, count and user id is read from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from augshuffle.errors import InputError
from augshuffle.metrics.labels import fold
from augshuffle.task import Task
from augshuffle.values import Expected, Hints, Wanted


@dataclass(frozen=True)
class Columns:
    tasks: Sequence[Task]
    of_name: Mapping[str, str | None]
    """For each metric and dimension. A lone metric may have None: its column is to be found."""
    time: str | None
    count: str | None
    user: str | None

    def __post_init__(self) -> None:
        reported = {fold(column) for column in self.of_name.values() if column is not None}
        if self.user is not None and fold(self.user) in reported:
            raise reported_ids(self.user)

    def wanted(self, hints: Hints) -> Wanted:
        first, *rest = self.tasks
        dimensions = {one.name: one for task in self.tasks for one in task.metric.by}
        labels = [label for one in dimensions.values() for label in one.labels]
        expected = Expected(
            value_type=first.metric.kind.value_type,
            items=first.items,
            name=first.metric_name,
            other_labels=labels + [item for task in rest for item in task.items],
            has_free_text=any(task.metric.kind.value_type == "text" for task in self.tasks),
        )
        return Wanted(self._in_order[0], tuple(filter(None, self._in_order[1:])), expected, hints)

    def place(self, column: str | None) -> int:
        """Where a column is in `Rows.columns`."""
        return self._in_order.index(column)

    def place_of_name(self, name: str) -> int:
        return self.place(self.of_name[name])

    @cached_property
    def _in_order(self) -> list[str | None]:
        extras = (column for column in (self.time, self.count, self.user) if column is not None)
        return list(dict.fromkeys([*self.of_name.values(), *extras]))


def reported_ids(user_column: str) -> InputError:
    return InputError(
        f"The column {user_column!r} cannot be both reported and the --user-column.",
        "The number of reports is public, and it would count the distinct values.",
    )


def columns_of_names(
    tasks: Sequence[Task], column: str | None, rename: Iterable[tuple[str, str]]
) -> dict[str, str | None]:
    """Each is read from the column of its own name, unless `rename` maps another column to it."""
    names = [task.metric_name for task in tasks]
    names += [dimension.name for task in tasks for dimension in task.metric.by]
    columns: dict[str, str | None] = {name: name for name in names}
    if len(tasks) == 1:
        columns[names[0]] = column
    elif column is not None:
        raise InputError(
            f"--column names one column, and the collection has {len(tasks)} metrics.",
            "Each is read from the column of its own name. Map others with --rename COLUMN=NAME.",
        )
    mapped = {names[0]} if column is not None else set()
    for source, name in rename:
        if name not in columns:
            raise InputError(
                f"There is no metric or dimension {name[:80]!r} to rename {source[:80]!r} to.",
                f"Write --rename COLUMN=NAME, where NAME is one of: {', '.join(columns)}.",
            )
        if name in mapped:
            raise InputError(f"Two columns are given for {name}.", "Give one.")
        mapped.add(name)
        columns[name] = str(source)
    return columns
