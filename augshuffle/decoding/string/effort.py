"""How hard the search works, and how much evidence a string then needs in order to be found."""

import math
from collections.abc import Sequence

import numpy as np

from augshuffle.decoding.string.spelling import Spelling
from augshuffle.mechanisms.laws import Floats

TYPICAL_LENGTH, TYPICAL_COST = 16, 2.6
"""A string of which nothing else is known: its bytes, and the nats that it takes to guess each."""
EXTRA_STEPS = 3
"""A path has a step for each byte, two for the tag, and one for the end."""
ENOUGH_EXAMPLES = 10
"""Found strings, from which to tell what a typical one is like."""
_LEAST_WORK, _MOST_WORK = 50_000, 10_000_000
_HURDLE = 21.0
"""Fitted to simulations, so that half of the strings with just enough evidence are found."""


def work_for(kept_reports: float) -> int:
    """How many prefixes the widest pass may try. Each takes about a microsecond."""
    return int(np.clip(8000 * math.sqrt(kept_reports), _LEAST_WORK, _MOST_WORK))


def evidence_needed(costs: Floats, work: int) -> float:
    """For each step of a path, in nats, given the cost of guessing each byte and the end.

    The steps must pay for guessing the tag and the spelling, less what trying many guesses saves.
    """
    hurdle = _HURDLE - math.log(work)
    from_start = (hurdle + np.cumsum(costs)) / (np.arange(len(costs)) + EXTRA_STEPS)
    # Evidence from an easy beginning, like https://, does not help to guess a hard ending.
    to_end = (np.cumsum(costs[::-1]) - hurdle) / (np.arange(len(costs)) + 1)
    return float(max(from_start[len(costs) // 2 :].max(), to_end.max()))


def unseen_costs(spellings: Sequence[bytes], known: Sequence[bytes]) -> list[Floats]:
    """The costs of guessing each string, for a model that has seen only others."""
    costs = {}
    for half in (spellings[::2], spellings[1::2]):
        hidden = set(half)
        model = Spelling.learn([each for each in (*spellings, *known) if each not in hidden])
        costs |= {spelling: model.costs(spelling) for spelling in half}
    return [costs[spelling] for spelling in spellings]


def typical_costs(length: int) -> Floats:
    return np.full(length + 1, TYPICAL_COST)
