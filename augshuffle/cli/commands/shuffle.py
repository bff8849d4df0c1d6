from typing import Annotated

from typer import Option

from augshuffle.cli import options, output
from augshuffle.cli.progress import progress
from augshuffle.cli.summaries import describe_shuffle, fail_on, warn_of


def shuffle(
    tasks: options.TaskPaths,
    reports: options.Reports,
    state: options.State,
    out: options.BatchesOut,
    until: options.Until = None,
    flush: options.Flush = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would be released.")] = False,
    skip_damaged: options.SkipDamaged = False,
    skip_missing: options.SkipMissing = False,
    hold_below: options.HoldBelow = None,
    engine: options.EngineChoice = "auto",
    as_json: options.Json = False,
    beam_args: options.BeamArgs = None,
) -> None:
    """As the shuffler, add noise to each due window and release it.

    A window is due when it has ended and its grace has passed. Each is released only once.

    \b
    Example:
      augshuffle shuffle --task task.toml --reports reports --state state --out batches
    """
    from augshuffle import pipelines

    with progress("Shuffling"):
        summary = pipelines.shuffle(
            tasks,
            reports=reports,
            state=state,
            out=out,
            until=options.parse_time(until),
            flush=flush,
            dry_run=dry_run,
            skip_damaged=skip_damaged,
            skip_missing=skip_missing,
            hold_below=hold_below,
            engine=engine,
            beam_args=beam_args or (),
        )
    (output.say_json if as_json else describe_shuffle)(summary)
    warn_of(summary.warnings)
    fail_on(summary.problems)
