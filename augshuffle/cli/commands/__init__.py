"""One command to a file. Each imports Beam and its extras only when it runs."""

from collections.abc import Callable

from augshuffle.cli.commands import (
    approve,
    collect,
    encrypt,
    evaluate,
    init,
    plan,
    prune,
    query,
    report,
    rotate,
    run,
    serve,
    shuffle,
    status,
    stream,
)

COMMANDS: tuple[Callable[..., None], ...] = (
    plan.plan,
    init.init,
    approve.approve,
    encrypt.encrypt,
    serve.serve,
    shuffle.shuffle,
    stream.stream,
    collect.collect,
    run.run,
    query.query,
    report.report,
    status.status,
    prune.prune,
    rotate.rotate,
    evaluate.evaluate,
)
"""In the order of --help."""
