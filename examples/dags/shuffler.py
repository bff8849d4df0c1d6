"""The shuffler's DAG, for Airflow 3. Every hour it releases the windows that are due.

It belongs in the shuffler's own Airflow. The collector's staff must not be able to read REPORTS or
STATE, nor to run tasks here. It takes these Airflow Variables:

    augshuffle_python    the Python of an environment that has augshuffle
    augshuffle_task      task.toml or collection.toml
    augshuffle_reports   REPORTS, a folder or an s3:// or gs:// URL, as are the next two
    augshuffle_state     STATE, which must outlive the workers and be the same for all of them
    augshuffle_batches   BATCHES, the only one that the collector may read

Run `augshuffle approve` once, by hand. It is not a step here on purpose: if STATE were lost, that
step would start an empty ledger, and a window could be released twice.
"""

from datetime import UTC, datetime

from airflow.sdk import dag, task


# Beam and Airflow each pin many libraries, so augshuffle has an environment of its own.
# The function's text is run there, which is why it has its imports inside.
@task.external_python(python="{{ var.value.augshuffle_python }}", expect_airflow=False)
def shuffle(task_file: str, reports: str, state: str, batches: str) -> None:
    from datetime import UTC, datetime

    from augshuffle import pipelines

    # The ledger in STATE decides what is due, and the run's date does not. So a retry, a cleared
    # task or a missed hour is safe: no window is released twice, and none is skipped.
    summary = pipelines.shuffle(task_file, reports=reports, state=state, out=batches)

    def named(window):
        start = datetime.fromtimestamp(window.window_start, UTC)
        return f"the window of {start:%Y-%m-%d %H:%M} UTC in {window.task}"

    for window in summary.released:
        print(f"Released {named(window)}, with {window.reports:,} reports.")
    for warning in summary.warnings:
        print(f"Warning: {warning}")
    faults = list(summary.problems)
    for window in summary.held_back:
        print(hold := f"Held {named(window)}: {window.reason}.")
        # An open window only has to end. One under min_reports may stay so for ever, and would
        # fail every later run. Any other hold needs a person to look at it.
        if window.reason not in ("open", "too_few_reports"):
            faults.append(hold)
    if faults:
        raise RuntimeError(" ".join(faults))


@dag(
    schedule="15 * * * *",  # after the default grace of 10 minutes
    start_date=datetime(2025, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,
)
def augshuffle_shuffler():
    shuffle(
        task_file="{{ var.value.augshuffle_task }}",
        reports="{{ var.value.augshuffle_reports }}",
        state="{{ var.value.augshuffle_state }}",
        batches="{{ var.value.augshuffle_batches }}",
    )


augshuffle_shuffler()
