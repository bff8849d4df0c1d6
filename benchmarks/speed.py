"""`shuffle` plus `collect`, beside their peers, as whole processes, at ε = 1.

python benchmarks/speed.py [VALUES] [--rows census ten-times] [--scale-peers]
"""

import argparse
import importlib.util
import platform
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from measuring import Cost
from programs import pipeline_dp, plain_beam, product
from rates import CACHE, USABLE_ENGINES, engine_rates, prio_cost, rust_program, x25519_rates
from workloads import Workload, Workloads

from augshuffle.cores import cores

BEST = USABLE_ENGINES[0]
MANY_ITEMS = 100_000
WORKLOADS: dict[str, Callable[[Workloads], Workload]] = {
    "empty": Workloads.empty,
    "census": Workloads.category,
    "ten-times": partial(Workloads.category, times=10),
    "number": Workloads.number,
    "strings": Workloads.many_strings,
    "many-files": Workloads.many_files,
    "many-items": partial(Workloads.category, items=MANY_ITEMS),
    "fifty-times": partial(Workloads.category, times=50),
}
ROWS = ["rates", *WORKLOADS, "prio"]
ROWS_WITH_PEERS = ("empty", "census", "ten-times")


def show_rates() -> None:
    print("\nrates: microseconds for one ciphertext on one core")
    rates = {engine: engine_rates(engine) for engine in USABLE_ENGINES}
    if floor := x25519_rates(BEST):
        rates["X25519 alone, all cores busy"] = floor
    for name, (to_open, to_seal) in rates.items():
        print(f"  {name:32}{to_open:8.1f} to open{to_seal:8.1f} to seal")


def show(name: str, seconds: float, plain_seconds: float | None, *costs: Cost) -> None:
    ratio = f"{plain_seconds / seconds:.1f}" if plain_seconds else ""
    cpu = f"{sum(cost.cpu_seconds for cost in costs):.1f}" if costs else ""
    parts = ", ".join(f"{cost.seconds:.1f} s in {cost.peak_mib:,.0f} MiB" for cost in costs)
    print(f"  {name:32}{seconds:8.1f}{ratio:>9}{cpu:>8}   {parts}")


def show_product(workload: Workload, engine: str, plain_seconds: float | None) -> None:
    costs = product(workload, engine)
    show(f"augshuffle, {engine}", sum(cost.seconds for cost in costs), plain_seconds, *costs)
    if engine == BEST and (floor := x25519_rates(engine)):
        in_x25519 = floor.seconds(workload.ciphertexts, workload.dummies)
        show("X25519 alone, calculated", in_x25519 / cores(), plain_seconds)
        share = 1 - in_x25519 / sum(cost.cpu_seconds for cost in costs)
        print(f"  {share:.0%} of augshuffle's CPU time is not X25519")


def show_peers(workload: Workload) -> float:
    """Runs the slower programs, and gives plain Beam's seconds."""
    plain = plain_beam(workload)
    show("plain Beam", plain.seconds, plain.seconds, plain)
    if importlib.util.find_spec("pipeline_dp"):
        cost = pipeline_dp(workload)
        show("PipelineDP, plaintext", cost.seconds, plain.seconds, cost)
    if BEST != "portable":
        show_product(workload, "portable", plain.seconds)
    return plain.seconds


def show_scaled_plain_beam(workload: Workload, workloads: Workloads) -> float:
    """Extends the line through two smaller runs, so that start-up is counted only once."""
    empty, census = workloads.empty(), workloads.category()
    fixed = plain_beam(empty).seconds
    each = (plain_beam(census).seconds - fixed) / (census.ciphertexts - empty.ciphertexts)
    seconds = fixed + each * (workload.ciphertexts - empty.ciphertexts)
    show("plain Beam, CALCULATED, not run", seconds, seconds)
    return seconds


def show_prio(workload: Workload, was_run: bool) -> None:
    """Our dummies are shared out among the real reports."""
    reports, width = workload.reports, workload.task.public_key.ciphertext_bytes
    print(f"\nprio: for each of {reports:,} reports, at {workload.task.cells:,} buckets")
    print(f"  {'':32}{'CPU µs':>10}{'bytes uploaded':>16}{'between servers':>17}")
    if was_run:
        name = "augshuffle, whole processes"
        seconds = sum(cost.cpu_seconds for cost in product(workload, BEST))
    else:
        name = "augshuffle's engine, CALCULATED"
        seconds = engine_rates(BEST).seconds(workload.ciphertexts, workload.dummies)
    lines = {
        "Prio3Histogram": prio_cost(workload.task.cells),
        name: (1e6 * seconds / reports, width, width * workload.ciphertexts / reports),
    }
    for name, (microseconds, uploaded, exchanged) in lines.items():
        print(f"  {name:32}{microseconds:10,.0f}{uploaded:16,.0f}{exchanged:17,.0f}")


def cpu_name() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.machine()


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    add = parser.add_argument
    add("values", nargs="?", type=Path, help="a label on each line (default: 602,156 made up)")
    add("--strings", type=Path, help="a string, a tab and a weight on each line (default: made up)")
    add("--rows", nargs="+", choices=ROWS, default=ROWS, help="what to run (default: all)")
    add("--no-peers", action="store_true", help="run only the product's best engine")
    add("--scale-peers", action="store_true", help="calculate plain Beam at ten times, from census")
    add("--prepare", action="store_true", help="make the inputs and the programs, and time nothing")
    add(
        "--folder", type=Path, default=CACHE / "speed", help="keeps the inputs; all rows need 12 GB"
    )
    return parser.parse_args()


def main() -> None:
    given = parse_arguments()
    workloads = Workloads(given.folder.absolute(), given.values, given.strings)
    sys.stdout.reconfigure(line_buffering=True)
    chosen = {row: WORKLOADS[row](workloads) for row in given.rows if row in WORKLOADS}
    rivals = ("census", "many-items") if "prio" in given.rows else ()
    beside_prio = {row: WORKLOADS[row](workloads) for row in rivals}
    if given.prepare:
        rust_program("prio3")
        return

    print(f"{cpu_name()}, {cores()} cores. The best engine here is {BEST}.")
    if "rates" in given.rows:
        show_rates()
    for row, workload in chosen.items():
        sizes = f"{workload.reports:,} reports, {workload.task.cells:,} cells"
        print(f"\n{row}: {sizes}, about {workload.dummies:,.0f} dummies")
        print(f"  {'':32}{'seconds':>8}{'× plain':>9}{'CPU s':>8}   each process")
        if given.no_peers or row not in ROWS_WITH_PEERS:
            plain_seconds = None
        elif given.scale_peers and row == "ten-times":
            plain_seconds = show_scaled_plain_beam(workload, workloads)
        else:
            plain_seconds = show_peers(workload)
        show_product(workload, BEST, plain_seconds)
    for row, workload in beside_prio.items():
        show_prio(workload, was_run=row in chosen)


if __name__ == "__main__":
    main()
