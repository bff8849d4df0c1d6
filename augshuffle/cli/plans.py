"""Plans, in words and as facts for scripts."""

import math
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any

from augshuffle.authoring.collection_plan import CollectionPlan
from augshuffle.cli import descriptions, output
from augshuffle.cli.output import say
from augshuffle.cli.summaries import guarantee_in_figures
from augshuffle.decoding import Figure, Subject, decoder_for
from augshuffle.mechanisms.planning import Forecast, Needs, Plan
from augshuffle.text import count


def plan_facts(needs: Needs, made: Plan, subject: Subject[Any]) -> dict[str, Any]:
    decoder = decoder_for(subject.kind)
    return {
        "needs": asdict(needs),
        "recommended": made.recommended,
        "mechanisms": [
            asdict(each) | _figure_facts(decoder.outlook(subject, made.settings[each.mechanism]))
            for each in made.mechanisms
        ],
        "refused": made.refused,
    }


def describe_plan(needs: Needs, made: Plan, subject: Subject[Any], *, is_plain_list: bool) -> None:
    noun = "item" if is_plain_list else "cell"
    settings: dict[str, Callable[[Forecast], str]] = {
        "epsilon, delta in a window": lambda each: f"{each.epsilon:g}, {each.delta:g}",
        "share of reports kept (beta)": lambda each: f"{each.beta:.4g}",
        "distribution of dummies": _parameters,
        f"error per {noun}, in counts": lambda each: f"{each.error_per_item:,.1f}",
        "smallest significant count": lambda each: f"{each.smallest_significant_count:,}",
    }
    costs: dict[str, Callable[[Forecast], str]] = {
        "dummies in a window": lambda each: f"{each.dummies:,.0f}",
        "clients to shuffler": lambda each: output.size(each.bytes_to_shuffler),
        "shuffler to collector": lambda each: output.size(each.bytes_to_collector),
        f"worst inflation from {needs.fake_share * 100:g}% fake clients": (
            lambda each: f"{each.poisoning_gain * 100:g}% of reports"
        ),
        f"total over {count(needs.windows, 'window')}": (
            lambda each: ", ".join(guarantee_in_figures(each.total_epsilon, each.total_delta))
        ),
    }
    decoder = decoder_for(subject.kind)
    outlooks = [
        decoder.outlook(subject, each) for each in made.settings.values() if not is_plain_list
    ]
    output.table(
        ["", *made.settings],
        [
            *([name, *map(cell, made.mechanisms)] for name, cell in settings.items()),
            *([row[0].label, *(each.text for each in row)] for row in zip(*outlooks, strict=True)),
            *([name, *map(cell, made.mechanisms)] for name, cell in costs.items()),
        ],
    )
    say()
    for mechanism, cause in made.refused.items():
        say(f"{mechanism} is not possible: {cause}")
    breakdown = descriptions.breakdown_cost(subject.groups) if subject.groups > 1 else ()
    for line in (*breakdown, *decoder.advice(subject, made.settings[made.recommended])):
        say(line)


def collection_plan_facts(made: CollectionPlan, users: int) -> dict[str, Any]:
    return {
        "budget": made.budget.fields(),
        "total": made.total._asdict(),
        "users": users,
        "warnings": made.warnings,
        "windows_in_a_week": made.windows_in_a_week,
        "metrics": {
            name: {
                "type": each.subject.kind.type,
                "mechanism": each.privacy.mechanism,
                "beta": each.privacy.beta,
                "cells": each.subject.cells,
                "dummies": each.dummies,
                "daily_bytes_to_shuffler": each.daily_bytes_to_shuffler,
                "daily_bytes_to_collector": each.daily_bytes_to_collector,
                "in_a_window": _figure_facts(each.in_a_window),
                "in_a_week": _figure_facts(each.in_a_week),
            }
            for name, each in made.metrics.items()
        },
    }


def describe_collection_plan(made: CollectionPlan, users: int) -> None:
    budget, plans = made.budget, made.metrics.values()
    say(
        f"With {users:,} people in each window, all that one person sends in "
        f"{count(budget.windows, 'window')} adds up to {descriptions.in_words(made.total)}."
    )
    if budget.reserve:
        say(f"{budget.reserve:.1%} of the budget is kept in reserve.")
    say()
    week = "in a week" if made.windows_in_a_week > 1 else ""
    output.table(
        ["metric", "", "in a window", week],
        (
            ["" if row else name, one.label, one.text, many.text if week else ""]
            for name, each in made.metrics.items()
            for row, (one, many) in enumerate(zip(each.in_a_window, each.in_a_week, strict=True))
        ),
        text_columns=2,
    )
    say()
    costs = [
        (
            each.subject.cells,
            each.dummies,
            each.daily_bytes_to_shuffler,
            each.daily_bytes_to_collector,
        )
        for each in plans
    ]
    rows = [
        *zip(made.metrics, (each.privacy.mechanism for each in plans), costs, strict=True),
        ("(all)", "", tuple(map(sum, zip(*costs, strict=True)))),
    ]
    output.table(
        [
            "metric",
            "mechanism",
            "cells",
            "dummies a window",
            "to shuffler a day",
            "to collector a day",
        ],
        (
            [name, mechanism, f"{cells:,}", f"{dummies:,.0f}", *map(output.size, traffic)]
            for name, mechanism, (cells, dummies, *traffic) in rows
        ),
        text_columns=2,
    )


def _figure_facts(figures: Iterable[Figure]) -> dict[str, float]:
    return {figure.key: figure.value for figure in figures}


def _parameters(forecast: Forecast) -> str:
    parameters = {name: value for name, value in forecast.parameters.items() if value}
    if parameters.get("q_left") and math.isclose(parameters["q_left"], parameters["q_right"]):
        parameters = {"nu": forecast.parameters["nu"], "q": parameters["q_right"]}
    return " ".join(
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in parameters.items()
    )
