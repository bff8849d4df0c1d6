"""The shuffler's driver: it lists the report files, and runs one job for all of the tasks."""

from collections.abc import Sequence
from contextlib import ExitStack

from augshuffle.pipelines.execution import load_beam
from augshuffle.pipelines.job_input import JobInput, readers_of
from augshuffle.pipelines.shuffle_request import ShuffleRequest
from augshuffle.pipelines.task_run import TaskRun
from augshuffle.release import explaining
from augshuffle.release.inventory import open_catalogs, spool_catalog
from augshuffle.release.runs import new_run
from augshuffle.release.state import TaskState
from augshuffle.release.summary import (
    Account,
    ShuffleSummary,
)
from augshuffle.schemas.report_folder import ReportFile


def release_due_windows(
    states: Sequence[TaskState],
    request: ShuffleRequest,
    spool: Sequence[ReportFile] | None = None,
) -> ShuffleSummary:
    """A stream passes the files of its `spool`, having checked itself that none is missing."""
    summary = ShuffleSummary(request.dry_run)
    if spool is None:
        catalogs, in_progress = open_catalogs(states, request.reports, request.now)
        summary.in_progress = len(in_progress)
    else:
        catalogs = [spool_catalog(state, request.reports, spool, request.now) for state in states]
    tasks = [TaskRun(catalog, request, summary) for catalog in catalogs]
    for task in tasks:
        task.recover()
    # Usually one job is enough. A second follows if the first set a damaged file aside, or found
    # the reports that a held window was waiting for.
    while reading := [task for task in tasks if task.plan_reading()]:
        _read_and_release(reading, request, summary)
    for task in tasks:
        task.finish()
    summary.account = Account.of([(task.catalog, task.accepted) for task in tasks])
    explaining.explain_input(summary, catalogs, request.skip_missing)
    return summary


def _read_and_release(
    tasks: Sequence[TaskRun], request: ShuffleRequest, summary: ShuffleSummary
) -> None:
    """Reads each file once, for all the tasks that need it."""
    job_input = JobInput(
        request.reports,
        [task.state.task for task in tasks],
        [task.excluded_now for task in tasks],
        request.now,
    )
    readers = readers_of([task.files for task in tasks])
    if findings := job_input.survey_if_nothing_is_due(readers):
        for task, found in zip(tasks, findings, strict=True):
            task.accept(found, None)
        return

    load_beam()
    from augshuffle.pipelines.staging import run_staging_job

    with ExitStack() as stack:
        runs = [(task.state, stack.enter_context(new_run(task.state))) for task in tasks]
        attach = None if request.dry_run else request.outlet.attach
        findings, engines = run_staging_job(job_input, readers, runs, request.execution, attach)
        summary.engines = sorted(engines.union(summary.engines))
        for task, found, (_, run) in zip(tasks, findings, runs, strict=True):
            task.accept(found, run)
