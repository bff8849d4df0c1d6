"""`augshuffle.query`."""

import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from os import PathLike
from typing import Any

import pyarrow as pa

from augshuffle.answers.inquiry import Inquiry
from augshuffle.answers.stored import Results
from augshuffle.errors import InputError
from augshuffle.metrics.coercion import as_text
from augshuffle.storage import Where
from augshuffle.times import Moment, duration_text, format_time, read_moment

_MOST_QUANTILES = 1000
_TIMES = range(-62_135_596_800, 253_402_300_800)
"""From the year 1 to the year 9999."""


def query(
    results: Where,
    *,
    metric: str | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    every: timedelta | str = "window",
    by: str | Sequence[str] = (),
    where: Mapping[str, str | Iterable[str]] | None = None,
    quantiles: float | Iterable[float] | None = None,
    buckets: bool = False,
    strings: Iterable[str] | None = None,
) -> pa.Table:
    """The rows of `augshuffle query`, whose --from and --to are `start` and `end` here.

    The other keywords are its flags. `where` maps a dimension to a label or a list of labels, and
    `strings` is the strings themselves and not a file. Call `to_pandas()` for a DataFrame.

    It needs no key and spends no budget. Notes, such as which windows are missing, are logged as
    warnings. The schema's metadata holds them too, as JSON under `notes`, and `facts` beside them.
    """
    if isinstance(strings, PathLike):
        raise InputError(
            "`strings` takes the strings themselves, and not a file.",
            "Give path.read_text().splitlines().",
        )
    if not isinstance(where, Mapping | None):
        raise InputError("`where` must be a dictionary.", 'Write it like {"country": "JP"}.')
    inquiry = Inquiry(
        Results(results),
        metric,
        start=_seconds(start),
        end=_seconds(end),
        every=duration_text(every) if isinstance(every, timedelta) else str(every),
        by=[] if by is None else _texts(by),
        where={name: _texts(labels) for name, labels in (where or {}).items()},
        options=question_options(
            None if quantiles is None else _shares(quantiles),
            buckets,
            None if strings is None else _texts(strings),
        ),
    )
    for note in inquiry.notes:
        logging.getLogger("augshuffle").warning("%s", note)
    tables, facts = [], {}
    for each in inquiry.answers():
        tables.append(each.table)
        if each.answer.facts:
            facts[format_time(each.span.start)] = dict(each.answer.facts)
    metadata = {"notes": json.dumps(inquiry.notes), "facts": json.dumps(facts)}
    return pa.concat_tables(tables).replace_schema_metadata(metadata)


def question_options(
    quantiles: Iterable[float] | None, buckets: bool, strings: Iterable[str] | None
) -> dict[str, Any]:
    """Checks the options that were given, and returns them as fields of `Question`."""
    options: dict[str, Any] = {"buckets": True} if buckets else {}
    if strings is not None:
        options["strings"] = tuple(strings)
    if quantiles is not None:
        if buckets:
            raise InputError("--buckets shows no quantiles.", "Leave out one of the two flags.")
        options["quantiles"] = shares = tuple(dict.fromkeys(map(float, quantiles)))
        if len(shares) > _MOST_QUANTILES:
            raise InputError(f"Ask for at most {_MOST_QUANTILES:,} quantiles at once.")
        if not all(0 < share < 1 for share in shares):  # NaN fails this too
            raise InputError(
                "A quantile must be above 0 and below 1.", "For the 99th percentile, give 0.99."
            )
    return options


def _seconds(moment: Moment | None) -> int | None:
    if moment is None:
        return None
    if (seconds := read_moment(moment)) not in _TIMES:
        raise InputError(f"{moment} is not a time.", "Give Unix seconds, or a datetime.")
    return seconds


def _shares(quantiles: object) -> list[float]:
    try:
        return list(map(float, _texts(quantiles)))
    except ValueError:
        raise InputError(
            f"`quantiles` cannot be {repr(quantiles)[:80]}.", "Write it like [0.5, 0.9, 0.99]."
        ) from None


def _texts(values: object) -> list[str]:
    if isinstance(values, Iterable) and not isinstance(values, str | bytes):
        return list(map(as_text, values))
    return [as_text(values)]
