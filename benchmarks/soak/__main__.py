"""Kills racing commands at random, and checks that no report is lost and no window is doubled.

python benchmarks/soak [--folder KILLS] [--s3 KILLS] [--seed N] [--broken]

With no flag, it makes 100 kills on a local folder. It prints its counts as JSON, and exits with
status 1 if a check fails. The seed fixes the rows and the random choices, but not how the racing
processes interleave. `--s3` needs micromamba, to install an S3 server. `--broken` runs against each
bug in breakages.py, and fails unless the right check catches it.
"""

import argparse
import json
import random
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from audit import Audit
from breakages import BREAKAGES
from forking import Forker
from life import Life
from record import Tally
from running import Runner
from stores import Folder, open_store

_USUAL_KILLS = 100
_WINDOWS_A_TASK = 6


def soak(runner: Runner, scratch: Path, seed: int) -> Tally:
    """One task after another, until there are enough kills."""
    tally, seeds = runner.tally, random.Random(seed)
    while True:
        life = Life(runner, Path(tempfile.mkdtemp(dir=scratch)), seeds.getrandbits(32))
        shown_late = life.live(_WINDOWS_A_TASK)
        tally.violations += Audit(life, runner.store, tally).violations(shown_late)
        progress = f"{tally.kills.total()} kills, failed checks: {tally.violations}"
        print(f"{runner.store.name}: {progress}", file=sys.stderr)
        if not runner.wants_kills:
            return tally


def main() -> bool:
    parser = argparse.ArgumentParser(usage=__doc__)
    for name in ("--folder", "--s3", "--seed"):
        parser.add_argument(name, type=int, default=0)
    parser.add_argument("--broken", action="store_true")
    asked = parser.parse_args()
    if not (asked.folder or asked.s3 or asked.broken):
        asked.folder = _USUAL_KILLS

    results, passed = {}, True
    with tempfile.TemporaryDirectory() as scratch, closing(Forker()) as forker:
        for name, kills in (("folder", asked.folder), ("s3", asked.s3)):
            if not kills:
                continue
            with open_store(name, Path(scratch), asked.seed) as store:
                tally = soak(Runner(forker, store, kills), Path(scratch), asked.seed)
            results[name] = vars(tally) | {"faults": store.faults}
            passed &= not tally.violations
        for name, breakage in BREAKAGES.items() if asked.broken else ():
            tally = soak(Runner(forker, Folder(), 0, name), Path(scratch), asked.seed)
            results[name] = sorted({check for check, _ in tally.violations})
            passed &= breakage.check in results[name]
    print(json.dumps(results, indent=2))
    return passed


if __name__ == "__main__":
    sys.exit(not main())
