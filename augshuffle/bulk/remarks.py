"""The notes and warnings that end a run of `encrypt`."""

from augshuffle import times
from augshuffle.bulk.columns import Columns
from augshuffle.bulk.summary import EncryptSummary
from augshuffle.text import count

_EXAMPLES_SHOWN = 5


def add_remarks(summary: EncryptSummary, columns: Columns) -> None:
    _on_misfits(summary, columns)
    if columns.user is not None:
        summary.notes.append(
            "Kept one row for each person and window, chosen at random, "
            f"and dropped {count(summary.dropped, 'row')}."
        )
    if columns.time is not None:
        partial = summary.span.partial_windows(columns.tasks[0].window)
        summary.partial_windows = list(map(times.format_time, partial))
    if summary.partial_windows:
        summary.notes.append(
            f"The input runs from {summary.earliest_time} to {summary.latest_time}, so it covers "
            f"only part of the window from {' and of that from '.join(summary.partial_windows)}. "
            f"If more rows are to come, give shuffle --until {summary.latest_time}."
        )
    if early := sum(number for start, number in summary.windows.items() if start > times.now()):
        summary.warnings.append(f"Dated in windows that have not begun: {count(early, 'report')}.")


def _on_misfits(summary: EncryptSummary, columns: Columns) -> None:
    others = {task.metric_name: task.other for task in columns.tasks}
    for name, reasons in summary.misfits.counts.items():
        other = others.get(name, "(other)")
        for reason, number in reasons.items():
            values = count(number, "value")
            if other is None:
                warning = f"{values} {'was' if number == 1 else 'were'} {reason}."
            else:
                warning = f"{values} {reason} went to {other}."
                summary.off_list += number if name in others else 0
            if commonest := summary.misfits.examples[name, reason].most_common(_EXAMPLES_SHOWN):
                shown = (f"{repr(text) if text else 'empty'} ({n:,})" for text, n in commonest)
                warning += f" The commonest: {', '.join(shown)}."
            summary.warnings.append(f"{name}: {warning}" if len(columns.of_name) > 1 else warning)
