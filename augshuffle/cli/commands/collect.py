import time
from functools import partial
from typing import Annotated

from typer import Option

from augshuffle.cli import options, output
from augshuffle.cli.progress import progress
from augshuffle.cli.summaries import describe_collect, fail_on
from augshuffle.errors import InputError
from augshuffle.storage import locate
from augshuffle.times import parse_duration


def collect(
    tasks: options.TaskPaths,
    keys: options.KeyPaths,
    batches: Annotated[
        str, Option("--batches", metavar="BATCHES", help="The folder or URL that shuffle writes.")
    ],
    out: options.ResultsOut,
    watch: Annotated[
        bool, Option("--watch", help="Keep running, and collect each batch as it appears.")
    ] = False,
    interval: Annotated[
        str, Option(metavar="DURATION", help="With --watch, how often to look for new batches.")
    ] = "5s",
    adjustment: options.AdjustmentChoice = "projection",
    engine: options.EngineChoice = "auto",
    as_json: options.Json = False,
    beam_args: options.BeamArgs = None,
) -> None:
    """As the collector, decrypt each new batch and write its results.

    \b
    Example:
      augshuffle collect --task task.toml --key collector.key --batches batches --out results
    """
    if not (pause := parse_duration(interval)):
        raise InputError("--interval must be at least 1s.")
    from augshuffle.pipelines import arguments, collect_plan, collector
    from augshuffle.pipelines.execution import Execution

    collect_new = partial(
        collector.collect,
        tasks,
        key=keys,
        batches=batches,
        out=out,
        adjustment=adjustment,
        engine=engine,
        beam_args=beam_args or (),
    )
    show = output.say_json if as_json else describe_collect
    if not watch:
        with progress("Collecting", "% of a window decoded") as show_progress:
            summary = collect_new(on_progress=lambda share: show_progress(int(100 * share)))
        show(summary)
        fail_on(summary.problems)
        return

    execution = Execution(engine, beam_args or ())
    collect_plan.match_keys(arguments.load_tasks(tasks, execution), keys, execution)
    output.note(f"Watching {locate(batches)}. Stop with Ctrl-C.")
    known_problems: list[str] = []
    while True:
        if locate(batches).is_folder():
            summary = collect_new()
            if summary.collected:
                show(summary)
            for problem in summary.problems:
                if problem not in known_problems:
                    output.error(problem)
            known_problems = summary.problems
        time.sleep(pause)
