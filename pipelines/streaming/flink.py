"""What a streaming job needs on Flink, beyond what Beam does for it."""

import json
from collections.abc import Sequence
from urllib.request import Request, urlopen

from apache_beam.options.pipeline_options import (
    FlinkRunnerOptions,
    GoogleCloudOptions,
    PipelineOptions,
)

from augshuffle.pipelines.runner import runner_name

_ANSWER_SECONDS = 10


def streaming_defaults(beam_args: Sequence[str]) -> list[str]:
    if not runner_name(beam_args).startswith(("flink", "portable")):
        return []
    return [
        "--checkpointing_interval=60000",
        # Or a checkpoint holds a bundle's output back, and the watermark overtakes it.
        "--finish_bundle_before_checkpointing",
    ]


def cancel_on_flink(options: PipelineOptions) -> None:
    """Beam's job server only stops waiting for a job. Off a Flink cluster, this does nothing."""
    master = options.view_as(FlinkRunnerOptions).flink_master
    if not master.startswith(("http://", "https://")):  # FlinkRunner has put the scheme there
        return
    with urlopen(f"{master}/jobs/overview", timeout=_ANSWER_SECONDS) as answer:
        jobs = json.load(answer)["jobs"]
    for job in jobs:
        if job["name"] == options.view_as(GoogleCloudOptions).job_name and job["end-time"] < 0:
            cancel = Request(f"{master}/jobs/{job['jid']}", method="PATCH")
            urlopen(cancel, timeout=_ANSWER_SECONDS).close()
