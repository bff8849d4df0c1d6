from typing import Annotated

from typer import Argument, Option

from augshuffle.authoring.labels import extent, read_dimensions
from augshuffle.authoring.rotation import rotated
from augshuffle.cli import descriptions, file_options, metric_options, options, output
from augshuffle.crypto.keys import CollectorKey
from augshuffle.mechanisms.cost import MAX_DUMMIES
from augshuffle.storage import locate
from augshuffle.task import load_task_file
from augshuffle.task.accounting import check_dummies
from augshuffle.task.folder import save_task_folder
from augshuffle.values import Hints, read_items


def rotate(
    directory: Annotated[str, Argument(metavar="DIR", help="Where to put the new task and key.")],
    task_path: options.TaskPath,
    start: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="Start with the window that contains this time. "
            "Default: the current window, or the next one if the task has a budget.",
        ),
    ] = None,
    items: Annotated[
        str | None, Option(metavar="FILE", help="The whole new list of items.")
    ] = None,
    by: metric_options.By = None,
    suite: Annotated[
        str | None, Option(metavar="S", help="The encryption suite. Default: the old task's.")
    ] = None,
    column: Annotated[
        str | None, Option(metavar="C", help="The column of FILE that holds the items.")
    ] = None,
    file_format: file_options.FormatChoice = "auto",
    header: file_options.Header = None,
    encoding: file_options.Encoding = None,
    sheet: file_options.Sheet = None,
    max_dummies: options.MaxDummies = MAX_DUMMIES,
    as_json: options.Json = False,
) -> None:
    """Replace a task, to change its key or its lists.

    The new task is called its successor. It has the same noise, and ends at the same time.

    \b
    Examples:
      augshuffle rotate browser-share-2 --task browser-share/task.toml
      augshuffle rotate browser-share-3 --task browser-share-2/task.toml --items browsers.txt
    """
    old, folder, notes = load_task_file(task_path), locate(directory), list[str]()
    hints = Hints(format=file_format, header=header, encoding=encoding, sheet=sheet)
    labels = None if items is None else read_items(items, column, hints=hints, on_note=notes.append)
    notes += [extent(labels, "item")] if labels else []
    dimensions = read_dimensions(by or (), notes.append, Hints(encoding=encoding))
    key = CollectorKey.generate(suite or old.public_key.suite)
    new = rotated(old, key.public_key, start=options.parse_time(start), items=labels, by=dimensions)
    if new.expected_dummies > old.expected_dummies:  # the old cost was accepted already
        check_dummies(new, max_dummies)
    save_task_folder(folder, new, key)
    if as_json:
        facts = descriptions.facts(new) | descriptions.file_facts(folder, new)
        output.say_json(facts | {"succeeds": old.id.hex(), "notes": notes})
        return
    for note in notes:
        output.say(note)
    output.say(f"Made {descriptions.titled(new)}, to succeed {old.label}.")
    descriptions.describe(new)
    descriptions.describe_files(folder, new)
    if new.succeeds is None:
        output.say("Have the shuffler approve it. Use both tasks until no client has the old id.")
    else:
        descriptions.describe_handover(new)
