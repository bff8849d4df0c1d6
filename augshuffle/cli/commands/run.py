from dataclasses import replace

from augshuffle.cli import options, output
from augshuffle.cli.progress import progress
from augshuffle.cli.summaries import describe_collect, describe_shuffle, fail_on, warn_of


def run(
    tasks: options.TaskPaths,
    keys: options.KeyPaths,
    reports: options.Reports,
    state: options.State,
    out: options.ResultsOut,
    until: options.Until = None,
    flush: options.Flush = False,
    skip_damaged: options.SkipDamaged = False,
    skip_missing: options.SkipMissing = False,
    hold_below: options.HoldBelow = None,
    adjustment: options.AdjustmentChoice = "projection",
    engine: options.EngineChoice = "auto",
    as_json: options.Json = False,
    beam_args: options.BeamArgs = None,
) -> None:
    """Approve, shuffle and collect in one step.

    Whoever runs it could read every report, so it is for trials or for one trusted operator.

    \b
    Example:
      augshuffle run --task task.toml --key collector.key --reports reports --state state \\
          --out results --flush
    """
    from augshuffle import pipelines

    with progress("Shuffling and collecting", "% of a window decoded") as show_progress:
        summary = pipelines.run(
            tasks,
            key=keys,
            reports=reports,
            state=state,
            out=out,
            until=options.parse_time(until),
            flush=flush,
            skip_damaged=skip_damaged,
            skip_missing=skip_missing,
            hold_below=hold_below,
            adjustment=adjustment,
            engine=engine,
            beam_args=beam_args or (),
            on_progress=lambda share: show_progress(int(100 * share)),
        )
    output.note(
        "note: run plays both roles, shuffler and collector, so its operator can read every "
        "report. It is for trials and for a single trusted operator."
    )
    if as_json:
        output.say_json(summary)
    else:
        describe_shuffle(summary.shuffle)
        if summary.collect.collected:
            describe_collect(replace(summary.collect, engines=[]))
    warn_of(summary.shuffle.warnings)
    fail_on(summary.shuffle.problems)
