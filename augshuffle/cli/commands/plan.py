import math
import re
import shlex
from collections.abc import Iterator
from typing import Annotated

from typer import Context, Option

from augshuffle.authoring.collection_plan import plan_collection
from augshuffle.authoring.kinds import DEFAULT_USERS, kind_from, recipe_of
from augshuffle.authoring.labels import read_dimensions
from augshuffle.authoring.metrics_file import read_metrics_file
from augshuffle.cli import metric_options, options, output, plans
from augshuffle.crypto.suites import suite_named
from augshuffle.decoding import Subject
from augshuffle.errors import InputError
from augshuffle.mechanisms.calibration import DEFAULT_DELTA
from augshuffle.mechanisms.cost import MAX_DUMMIES
from augshuffle.mechanisms.planning import Needs, Plan, make_plan
from augshuffle.metrics import OTHER
from augshuffle.metrics.metric import MAX_CELLS


def plan(
    context: Context,
    epsilon: metric_options.Epsilon = None,
    users: Annotated[
        int | None, Option(metavar="N", help="How many people you expect in a window.")
    ] = None,
    items: Annotated[
        int | None, Option(metavar="D", help="Count items: how many there are, including (other).")
    ] = None,
    range_text: metric_options.Range = None,
    scale: metric_options.Scale = None,
    buckets: metric_options.Buckets = None,
    edges: metric_options.Edges = None,
    unit: metric_options.Unit = None,
    strings: metric_options.Strings = False,
    max_length: metric_options.MaxLength = None,
    cells: metric_options.Cells = None,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=FILE",
            help="Get answers for each label in FILE. Or give a number of labels, like country=50.",
        ),
    ] = None,
    metrics: metric_options.MetricsFile = None,
    delta: metric_options.Delta = DEFAULT_DELTA,
    windows: Annotated[
        int, Option(metavar="K", help="Make --epsilon and --delta the total over K windows.")
    ] = 1,
    max_bytes: Annotated[
        str | None,
        Option(
            metavar="SIZE",
            help="Keep a window's batch under this size, like 20MB, by sampling the reports.",
        ),
    ] = None,
    fake_share: Annotated[
        float, Option(metavar="S", help="Show the harm that this share of fake clients could do.")
    ] = 0.01,
    suite: Annotated[
        str, Option(metavar="S", help="The encryption suite, as for init.")
    ] = "x25519",
    max_dummies: options.MaxDummies = MAX_DUMMIES,
    as_json: options.Json = False,
) -> None:
    """Show the error and the cost to expect, before you make a task.

    \b
    Examples:
      augshuffle plan --epsilon 1 --users 600000 --items 900
      augshuffle plan --epsilon 4 --windows 365 --users 600000 --range 0:5000 --by country=50
      augshuffle plan --epsilon 1 --users 600000 --strings
      augshuffle plan --metrics metrics.toml
    """
    chosen_suite = suite if "suite" in metric_options.typed(context) else None
    if metrics is not None:
        metric_options.refuse_beside_metrics(context, "users")
        _plan_collection(metrics, users, chosen_suite, max_dummies, as_json)
        return
    flags = metric_options.kind_flags(
        range_text, edges, strings=strings, scale=scale, buckets=buckets, max_length=max_length,
        cells=cells, items=None if items is None else [OTHER],  # only their number matters here
    )  # fmt: skip
    kind = kind_from(flags, users)
    if epsilon is None or users is None:
        raise InputError(f"{'--epsilon' if epsilon is None else '--users'} is missing.")
    if by and not kind.takes_dimensions:
        raise InputError(f"A {kind.type} metric cannot be broken down by dimensions.")
    groups = math.prod(map(_labels, by or ()))
    subject = Subject(kind, kind.cells if items is None else items, groups, users, unit)
    if groups > 1 and subject.cells > MAX_CELLS:
        raise InputError(
            f"The metric has {subject.cells:,} cells, and the limit is {MAX_CELLS:,}.",
            "Use fewer dimensions, fewer labels, or fewer items or buckets.",
        )
    needs = Needs(
        epsilon=epsilon,
        delta=delta,
        users=users,
        items=subject.cells,
        windows=windows,
        fake_share=fake_share,
        ciphertext_bytes=suite_named(suite).ciphertext_bytes,
        max_bytes=None if max_bytes is None else _parse_size(max_bytes),
        max_dummies=max_dummies,
        is_sparse=recipe_of(kind).is_sparse,
    )
    made = make_plan(needs)
    if as_json:
        output.say_json(plans.plan_facts(needs, made, subject))
        return
    plans.describe_plan(needs, made, subject, is_plain_list=items is not None and groups == 1)
    given = {
        "items": items and "FILE", "range": range_text, "scale": scale, "buckets": buckets,
        "edges": edges, "unit": unit, "max-length": max_length, "cells": cells,
        "suite": chosen_suite,
    }  # fmt: skip
    words = ["--strings"] * strings
    words += [f"--{key} {shlex.quote(str(value))}" for key, value in given.items() if value]
    words += [f"--by {shlex.quote(re.sub(r'=[0-9]+$', '=FILE', each))}" for each in by or ()]
    output.say(f"Recommended: {made.recommended}, which {made.reason}.")
    output.say(f"  augshuffle init DIR {' '.join([*words, *_noise_flags(needs, made)])}")


def _plan_collection(
    where: str, users: int | None, suite: str | None, max_dummies: float, as_json: bool
) -> None:
    design = read_metrics_file(where, output.note, users=users)
    if design.users is None:
        output.warn(f"Assuming {DEFAULT_USERS:,} users. Set 'users' in the file, or give --users.")
    people, size = design.users or DEFAULT_USERS, suite_named(suite or design.suite or "x25519")
    made = plan_collection(design, people, size.ciphertext_bytes, max_dummies)
    for warning in made.warnings:
        output.warn(warning)
    if as_json:
        output.say_json(plans.collection_plan_facts(made, people))
    else:
        plans.describe_collection_plan(made, people)


def _labels(flag: str) -> int:
    """How many a dimension has, with the one for all others."""
    if number := re.fullmatch(r"[^=]+=([0-9]{1,12})", flag):
        return int(number[1]) + 1
    return len(read_dimensions([flag], output.note)[0].labels)


def _noise_flags(needs: Needs, made: Plan) -> Iterator[str]:
    best, is_total = made.settings[made.recommended], needs.windows > 1
    yield f"--epsilon {needs.epsilon} --mechanism {best.mechanism}"
    if is_total:
        yield f"--delta {needs.delta} --windows {needs.windows}"
    elif best.delta not in (0, DEFAULT_DELTA):
        yield f"--delta {best.delta}"
    sets_own_beta = best.mechanism == "s1geo" and (
        is_total or (needs.is_sparse and needs.max_bytes is None)
    )
    if sets_own_beta or needs.is_sparse:
        yield f"--users {needs.users}"
    if best.beta < 1 and not sets_own_beta:
        yield f"--beta {best.beta}"
    if best.dummies.mean * needs.items > MAX_DUMMIES:
        yield f"--max-dummies {needs.max_dummies:g}"


def _parse_size(text: str) -> float:
    size = re.fullmatch(r"(\d{1,18}(?:\.\d+)?(?:e\+?\d\d?)?) ?(?:([kmgt])(i?))?b?", text.lower())
    if not size or not float(size[1]):
        raise InputError(f"{text!r} is not a size.", "Write it like 20000000, 20MB or 1.5GiB.")
    return float(size[1]) * math.pow(1024 if size[3] else 1000, " kmgt".index(size[2] or " "))
