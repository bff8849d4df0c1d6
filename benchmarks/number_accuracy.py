"""The errors of a mean and percentiles at ε = 1, beside those of PipelineDP's trusted curator.

python benchmarks/number_accuracy.py FLIGHTS.csv [--trials 200] [--commands]

FLIGHTS.csv has the columns arr_delay, carrier and origin. Without --commands, the shuffler's noise
is simulated and nothing is encrypted. The curator's rows need `pip install pipeline-dp`.
"""

import argparse
import csv
import importlib.util
import tempfile
from pathlib import Path

import numpy as np
from measuring import augshuffle

from augshuffle import calibrate, query
from augshuffle.decoding import Question, Tally, decoder_for
from augshuffle.mechanisms.noise import Noise
from augshuffle.metrics import Number

LOW, HIGH, BUCKETS = -100, 1300, 140
STATISTICS = ["mean", "p50", "p90", "p99"]
CARRIERS = ["UA", "FL", "YV", "OO"]
"""The largest, two small ones, and the smallest."""
DAY = "2026-01-01T00:00:00Z"


def truth(values):
    return np.array([values.mean(), *np.quantile(values, [0.5, 0.9, 0.99], method="inverted_cdf")])


def ours(values, trials, groups_added, is_whole):
    kind, noise = Number(tuple(np.linspace(LOW, HIGH, BUCKETS + 1))), Noise.of(calibrate(1))
    rng, chances = np.random.default_rng(0), noise.dummies.pmf(np.arange(200))
    counts = rng.choice(len(chances), (groups_added, trials, kind.cells), p=chances).sum(0)
    for value, reports in zip(*np.unique(values, return_counts=True), strict=True):
        bucket = kind.cell(value, 0) // 2
        low, high = kind.edges[bucket : bucket + 2]
        heads = rng.binomial(reports, (value - low) / (high - low), trials)
        counts[:, 2 * bucket] += reports - heads
        counts[:, 2 * bucket + 1] += heads
    total = len(values) if is_whole else None
    tally = Tally(kind, noise, counts, np.full(trials, groups_added), len(values), total)
    return decoder_for(kind).decode([tally], Question()).figures["value"][:, 2:6]


def curator(values, trials):
    """By the combiners that its engine runs on each partition, so the data is read only once."""
    import pipeline_dp as dp

    # Its neighbours add or remove a value, so half the ε protects replacing one.
    budget = dp.NaiveBudgetAccountant(0.5, 0)
    wanted = dp.AggregateParams(
        metrics=[dp.Metrics.MEAN, *map(dp.Metrics.PERCENTILE, (50, 90, 99))],
        max_partitions_contributed=1,
        max_contributions_per_partition=1,
        min_value=LOW,
        max_value=HIGH,
    )
    combiner = dp.combiners.create_compound_combiner(wanted, budget)
    budget.compute_budgets()
    summed = combiner.create_accumulator(values.tolist())
    return np.array([combiner.compute_metrics(summed) for _ in range(trials)])


def two_digits(number):
    return f"{float(f'{number:.2g}'):,g}"


def show(data, who, values, answers):
    errors = answers - truth(values)
    cells = [
        two_digits(np.sqrt(np.nanmean(each**2))) if np.isnan(each).mean() < 0.5 else "left empty"
        for each in errors.T
    ]
    print(f"| {data} | {len(values):,} | {who} | {' | '.join(cells)} |")


def simulate(columns, trials):
    delays, carriers = columns["arr_delay"].astype(float), columns["carrier"]
    origins = len(set(columns["origin"])) + 1  # with (other)
    print(f"| data | flights | | {' | '.join(STATISTICS)} |\n{'|---' * 7}|")
    cases = {"all": delays} | {name: delays[carriers == name] for name in CARRIERS}
    for name, values in cases.items():
        is_whole = name == "all"
        show(
            name,
            "no breakdown" if is_whole else "by carrier",
            values,
            ours(values, trials, 1, is_whole),
        )
        groups = origins * (len(set(carriers)) + 1 if is_whole else 1)
        show(name, "by carrier and origin", values, ours(values, trials, groups, is_whole))
        if importlib.util.find_spec("pipeline_dp"):
            show(name, "PipelineDP", values, curator(values, trials))


def through_commands(file, columns, by):
    with tempfile.TemporaryDirectory() as scratch:
        task, reports, state, batches, results = (Path(scratch, str(each)) for each in range(5))
        flags = [f"--range={LOW}:{HIGH}", "--buckets", BUCKETS, "--epsilon", 1, "--start", DAY]
        for name in by:
            Path(scratch, name).write_text("\n".join(sorted(set(columns[name]))))
            flags += ["--by", f"{name}={scratch}/{name}"]
        augshuffle("init", task, *flags)
        given = "--task", task / "task.toml"
        augshuffle(
            "encrypt", file, *given, "--column", "arr_delay", "--time", DAY, "--out", reports
        )
        augshuffle("approve", *given, "--state", state)
        augshuffle("shuffle", *given, "--reports", reports, "--state", state, "--out", batches)
        key = "--key", task / "collector.key"
        augshuffle("collect", *given, *key, "--batches", batches, "--out", results)
        for asked in [[], *([name] for name in by)]:
            for row in query(results, by=asked).to_pylist():
                label = row[asked[0]] if asked else "all"
                values = columns["arr_delay"][columns[asked[0]] == label if asked else ...]
                true = {"count": len(values)}
                if len(values):
                    true |= dict(zip(STATISTICS, truth(values.astype(float)), strict=True))
                if row["statistic"] in true:
                    answer = f"{row['value']} ({row['ci_low']} to {row['ci_high']})"
                    print(by, label, row["statistic"], f"{true[row['statistic']]:.6g}:", answer)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--commands", action="store_true", help="One real run, and one by groups.")
    given = parser.parse_args()
    with Path(given.file).open(newline="") as file:
        header, *rows = csv.reader(file)
    columns = dict(zip(header, np.array(rows).T, strict=True))
    if given.commands:
        through_commands(given.file, columns, [])
        through_commands(given.file, columns, ["carrier", "origin"])
    else:
        simulate(columns, given.trials)


if __name__ == "__main__":
    main()
