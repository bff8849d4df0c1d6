"""Which strings are found, as rows of the tables in docs/evaluation.md.

python benchmarks/strings TEXT... [--reports N] [--runs N] [--method simulation|commands|curator]

A TEXT is a file with a string, a tab and a weight on each line, or one of: scripts, urls,
identifiers, uuids, functions, tokens, dominated, distinct.
Some need `pip install wordfreq pipeline-dp`.
"""

import argparse
import itertools
import math
import resource
import sys
from collections import Counter
from pathlib import Path

import methods
import numpy as np
import texts

BANDS = list(itertools.pairwise([50, 100, 180, 220, 300, 500, math.inf]))
TOP = 100


def score(sent: Counter[str], outcome: methods.Outcome) -> Counter[object]:
    found = outcome.intervals
    tally: Counter[object] = Counter(found=len(found), false=len(found.keys() - sent.keys()))
    tally.update(("top", text in found) for text, _ in sent.most_common(TOP))
    for text, times in sent.items():
        tally.update((band, text in found) for band in BANDS if band[0] <= times < band[1])
    for text, interval in found.items():
        if interval:
            tally["held", bool(interval[0] <= sent[text] <= interval[1])] += 1
    return tally


def share(tally: Counter[object], key: object) -> str:
    """Rounded down, so that 100% means every one."""
    total = tally[key, True] + tally[key, False]
    return f"{1000 * tally[key, True] // total / 10:g}%" if total else "–"


def row(name: str, tally: Counter[object], outcomes: list[methods.Outcome]) -> str:
    seconds = [outcome.cpu_seconds for outcome in outcomes if outcome.cpu_seconds]
    needed = [outcome.needed for outcome in outcomes if outcome.needed]
    cells = [
        Path(name).stem,
        str(len(outcomes)),
        f"{tally['found'] / len(outcomes):,.0f}",
        str(tally["false"]),
        *(share(tally, key) for key in ("top", *BANDS, "held")),
        " / ".join(f"{each:,.0f}" for each in np.mean(needed, axis=0)) if needed else "–",
        f"{max(seconds):.1f} s" if seconds else "–",
    ]
    return f"| {' | '.join(cells)} |"


def measure(name: str, options: argparse.Namespace) -> str:
    """The row so far goes to stderr after each run."""
    tally: Counter[object] = Counter()
    setting = methods.Setting(options.reports, options.epsilon, options.delta, options.windows)
    kind, outcomes = setting.kind(), []
    for seed in range(options.seed, options.seed + options.runs):
        rng, sent = np.random.default_rng(seed), Counter()
        for text, times in texts.sample(name, options.reports, rng).items():
            sent[kind.spelling(text).decode()] += times
        outcomes.append(getattr(methods, options.method)(sent, setting, rng))
        tally.update(score(sent, outcomes[-1]))
        print(row(name, tally, outcomes), file=sys.stderr)
    return row(name, tally, outcomes)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("texts", nargs="+")
    parser.add_argument("--reports", type=int, default=1_000_000)
    parser.add_argument("--epsilon", type=float, default=1.0)
    parser.add_argument("--delta", type=float, default=0.0, help="simulation: sageo if above 0")
    parser.add_argument("--windows", type=int, default=1, help="simulation: summed")
    parser.add_argument("--runs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=100, help="of the first run")
    parser.add_argument(
        "--method", choices=["simulation", "commands", "curator"], default="simulation"
    )
    options = parser.parse_args()
    bands = [f"{low}–{high}" if high < math.inf else f"{low} or more" for low, high in BANDS]
    header = ["text", "runs", "found", "false", f"top {TOP}", *bands, "intervals hold"]
    header += ["needed: planned / stated / seen", "most CPU"]
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for name in options.texts:
        print(measure(name, options), flush=True)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")


if __name__ == "__main__":
    main()
