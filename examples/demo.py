"""The whole protocol on one machine, with each party's step as a command of its own.

With no FILE it makes up telemetry for a category, a number and strings, under one privacy budget.
With a FILE, it counts your values.
"""

import argparse
import sys
from pathlib import Path
from typing import get_args

from walkthrough import made_up, own_file
from walkthrough.steps import FOLDERS_OF_A_RUN, step

from augshuffle import AugshuffleError, InputError
from augshuffle.cli import output
from augshuffle.values import DateOrder, Format


def main() -> None:
    try:
        given = parse_arguments()
        (own_file if given.file else made_up).demonstrate(given)
        results, page = given.out / "results", given.out / "report.html"
        step("Anyone may see the results", ["report", results, "--out", page])
    except (AugshuffleError, OSError) as failure:
        output.error(getattr(failure, "cause", str(failure)), getattr(failure, "hint", ""))
        sys.exit(2 if isinstance(failure, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run_local.sh", description=__doc__)
    add = parser.add_argument
    add("file", nargs="?", type=Path, metavar="FILE", help="a list, CSV, JSONL, Parquet or xlsx")
    add("--column", help="the column of values")
    add("--time-column", help="the column of times (default: all values are in one window)")
    add("--items", type=Path, help="a public item list (default: the commonest values in FILE)")
    add(
        "--epsilon",
        help="the privacy loss for one report (default: 1); without FILE, for all metrics and "
        f"windows together (default: {made_up.EPSILON})",
    )
    add("--mechanism", choices=["sageo", "sgauss", "sbin", "s1geo"], help="as for init")
    add("--window", default="1d", help="a window's length (default: 1d)")
    add("--out", type=Path, default=Path("demo"), help="the folder to work in (default: demo)")
    add = parser.add_argument_group("what FILE may leave open").add_argument
    add("--format", choices=get_args(Format))
    add("--header", action=argparse.BooleanOptionalAction)
    add("--encoding")
    add("--sheet")
    add("--date-order", choices=get_args(DateOrder))
    given = parser.parse_args()
    if given.file is None and (given.column or given.time_column or given.items):
        parser.error("--column, --time-column and --items need a FILE")
    for file in filter(None, (given.file, given.items)):
        if not file.is_file():
            parser.error(f"{file} is not a file")
        if any(file.resolve().is_relative_to(given.out.resolve() / it) for it in FOLDERS_OF_A_RUN):
            parser.error(f"{file} is in a folder that the demo clears: give another --out")
    return given


if __name__ == "__main__":
    main()
