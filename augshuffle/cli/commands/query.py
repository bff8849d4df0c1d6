from collections import defaultdict
from typing import Annotated

from typer import Argument, Option

from augshuffle.cli import options, output
from augshuffle.cli.answer_output import Format, choose_format, write_answers
from augshuffle.errors import InputError


def query(
    results: Annotated[
        str,
        Argument(
            metavar="RESULTS",
            help="The folder or URL that collect wrote, or one task's or window's folder in it.",
        ),
    ],
    metric: Annotated[
        str | None, Option(metavar="NAME", help="Which metric, if RESULTS holds several.")
    ] = None,
    start: Annotated[
        str | None, Option("--from", metavar="TIME", help="Only windows that start then or later.")
    ] = None,
    end: Annotated[
        str | None, Option("--to", metavar="TIME", help="Only windows that start before then.")
    ] = None,
    every: Annotated[
        str,
        Option(
            metavar="window|7d|all",
            help="Give rows for each window, for each span of this duration, or for all together.",
        ),
    ] = "window",
    by: Annotated[
        list[str] | None,
        Option(metavar="DIM", help="Give rows for each label of this dimension. Repeatable."),
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="DIM=LABEL", help="Count only reports with this label. Repeatable."),
    ] = None,
    quantiles: Annotated[
        str | None,
        Option(metavar="Q,Q,...", help="For a number: which quantiles. Default: 0.5,0.9,0.99."),
    ] = None,
    buckets: Annotated[
        bool, Option("--buckets", help="For a number: give the count in each bucket.")
    ] = False,
    strings: Annotated[
        str | None,
        Option(metavar="FILE", help="For strings: estimate those in FILE, one to a line."),
    ] = None,
    file_format: Annotated[
        Format | None,
        Option("--format", help="Default: by --out's ending; a table on a terminal; else CSV."),
    ] = None,
    out: Annotated[
        str | None, Option(metavar="FILE", help="Write to this path or URL, not to the screen.")
    ] = None,
) -> None:
    """Ask a question of the results. It needs no key, and spends no privacy budget.

    \b
    Examples:
      augshuffle query results --every 7d --by country
      augshuffle query results --metric page_load --where browser=Firefox --quantiles 0.5,0.95
    """
    from augshuffle.answers import Inquiry, Results
    from augshuffle.answers.api import question_options

    out = None if out == "-" else out
    chosen_format = choose_format(file_format, out)
    inquiry = Inquiry(
        Results(results),
        metric,
        start=options.parse_time(start),
        end=options.parse_time(end),
        every=every,
        by=by or (),
        where=_parse_filters(where or []),
        options=question_options(_parse_quantiles(quantiles), buckets, _read_strings(strings)),
    )
    write_answers(inquiry, chosen_format, out)
    for note in inquiry.notes:
        output.warn(note)


def _parse_filters(filters: list[str]) -> dict[str, list[str]]:
    labels = defaultdict(list)
    for each in filters:
        name, equals, label = each.partition("=")
        if not equals:
            raise InputError(f"--where cannot be {each[:80]!r}.", "Write it like country=JP.")
        labels[name.strip()].append(label)
    return labels


def _parse_quantiles(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(share) for share in text.split(",")]
    except ValueError:
        raise InputError(
            f"--quantiles cannot be {str(text)[:80]!r}.", "Write it like 0.5,0.9,0.99."
        ) from None


def _read_strings(file: str | None) -> list[str] | None:
    from augshuffle.values import Hints, read_items

    if file is None:
        return None
    # Strings may hold commas and braces, so only its name can say that the file is a table.
    is_table = file.lower().endswith((".csv", ".tsv", ".json", ".jsonl", ".parquet", ".xlsx"))
    hints = Hints(format="auto" if is_table else "list")
    try:
        return read_items(file, hints=hints, on_note=output.note)
    except InputError as error:
        if "--" not in error.hint:
            raise
        # The hint names a flag of `encrypt`, such as --column, which this command does not have.
        raise InputError(
            error.cause, "Give a .txt file in UTF-8, with one string to a line."
        ) from None
