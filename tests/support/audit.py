"""A lower bound on ε from the collector's view alone. It knows nothing of the mechanism.

Each window is one trial, with a single report, which is what collusion with all other clients
leaves. The report has one value in even windows and another in odd ones.
"""

import itertools
import json
import math

import apache_beam as beam
import numpy as np
from scipy import stats

from augshuffle import CollectorKey, Schedule
from augshuffle.crypto.engine import open_many
from augshuffle.pipelines.runner import run_pipeline
from augshuffle.transforms import AugmentedShuffle, RunKey, WindowReports
from support.tasks import START, make_reports, make_task

FALSE_ALARM = 1e-9
KEY = CollectorKey("x25519", b"a" * 32)


def audit_task(privacy):
    return make_task(KEY, items=["yes", "no"], privacy=privacy, window=Schedule(START, 1))


def views(task, trials, folder, values=("yes", "no")):
    """Runs the real transforms. Gives what the collector can work out, for each of the values."""
    draws = np.random.default_rng(1).random(2 * trials)
    cells = [task.metric.cell(values[i % 2], {}, draw) for i, draw in enumerate(draws)]
    reports = [make_reports(task, [cell], START + i)[0] for i, cell in enumerate(cells)]

    def build(pipeline):
        (
            pipeline
            | beam.Impulse()
            | beam.FlatMap(lambda _: reports)
            | WindowReports(task)
            | AugmentedShuffle(task, key, input_bytes=0)
            | beam.Map(_look, task, folder / "views")
        )

    with RunKey.drawn(folder / "key") as key:
        run_pipeline(build, ["--direct_num_workers=1"])
    seen = np.array(sorted(map(json.loads, (folder / "views").read_text().splitlines())))
    assert seen[:, 0].tolist() == [report.window_start for report in reports]
    return seen[0::2, 1:], seen[1::2, 1:]


def _look(shard, task, path):
    items = open_many(KEY, task.info(shard.window_start), shard.ciphertexts).tolist()
    encs = [row[:32].tobytes() for row in shard.ciphertexts]
    unlike_any_other = [item for item, enc in zip(items, encs, strict=True) if encs.count(enc) == 1]
    features = [
        items.count(0),
        items.count(1),
        items[0] if items else -1,
        items[-1] if items else -1,
        unlike_any_other.count(0) - unlike_any_other.count(1),
    ]
    with path.open("a") as file:
        print([shard.window_start, *features], file=file)


def epsilon_at_least(first, second, delta):
    """Picks the most telling event on a quarter of the trials, and bounds its odds on the rest."""
    cut = len(first) // 4
    both = np.concatenate((first, second))
    levels = [(column, level) for column in both.T for level in np.unique(column)]
    simple = [event for column, level in levels for event in (column >= level, column < level)]
    pairs = itertools.combinations_with_replacement(simple, 2)
    events = np.array([a & b for a, b in pairs]).reshape(-1, 2, len(first))
    events = np.concatenate((events, events[:, ::-1]))
    best = events[np.argmax(_odds(events[:, :, :cut], delta, 0.01))]
    return math.log(max(1, _odds(best[None, :, cut:], delta, FALSE_ALARM)[0]))


def _odds(events, delta, risk):
    """(P − δ)/Q, with Clopper and Pearson's bounds on P from below and on Q from above."""
    trials, hits = events.shape[2], events.sum(axis=2)
    possible = np.arange(1, trials + 1)
    low = np.r_[0, stats.beta.ppf(risk / 2, possible, trials - possible + 1)]
    return (low[hits[:, 0]] - delta) / (1 - low[trials - hits[:, 1]])
