"""The collector's DAG, for Airflow 3. Every hour it turns new batches into results.

It belongs in the collector's own Airflow, and not in the shuffler's: whoever has both the key and
the reports can read every value. The two DAGs share only BATCHES. It takes these Airflow Variables:

    augshuffle_python    the Python of an environment that has augshuffle
    augshuffle_task      task.toml or collection.toml
    augshuffle_key       the path or URL of collector.key, so that Airflow never holds the key
    augshuffle_batches   BATCHES, a folder or an s3:// or gs:// URL, as is the next
    augshuffle_results   RESULTS, which `augshuffle.query` reads

Switch it on after the shuffler's first release. Until then BATCHES does not exist, and a run fails.
"""

from datetime import UTC, datetime

from airflow.sdk import dag, task


# Beam and Airflow each pin many libraries, so augshuffle has an environment of its own.
# The function's text is run there, which is why it has its imports inside.
@task.external_python(python="{{ var.value.augshuffle_python }}", expect_airflow=False)
def collect(task_file: str, key_file: str, batches: str, results: str) -> None:
    from augshuffle import pipelines

    # A rerun skips each batch that has a result. One still being written waits for the next run.
    summary = pipelines.collect(task_file, key=key_file, batches=batches, out=results)
    print(f"New results: {len(summary.collected)}. Incomplete batches: {len(summary.incomplete)}.")
    if summary.problems:
        raise RuntimeError(" ".join(summary.problems))


@dag(
    schedule="45 * * * *",
    start_date=datetime(2025, 1, 1, tzinfo=UTC),
    catchup=False,
    max_active_runs=1,
)
def augshuffle_collector():
    collect(
        task_file="{{ var.value.augshuffle_task }}",
        key_file="{{ var.value.augshuffle_key }}",
        batches="{{ var.value.augshuffle_batches }}",
        results="{{ var.value.augshuffle_results }}",
    )


augshuffle_collector()
