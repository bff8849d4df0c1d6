"""What a streaming job needs on Flink, beyond what Beam does for it."""

import json
import re
import time
from collections.abc import Sequence
from http.client import HTTPException
from typing import Any, Self
from urllib.request import Request, urlopen

from apache_beam.options.pipeline_options import (
    FlinkRunnerOptions,
    GoogleCloudOptions,
    PipelineOptions,
)
from apache_beam.runners.portability.flink_runner import FlinkRunner

from augshuffle.errors import AugshuffleError
from augshuffle.pipelines.streaming.request import StreamRequest
from augshuffle.pipelines.streaming.runners import runner_family
from augshuffle.text import count

_ANSWER_SECONDS = 10
_STEADY_SECONDS = 3600
"""A job that runs this long without a failure is making progress, even if no window is due."""
_ERROR_LINE = re.compile(r"(?m)^(?:Caused by: )?(?:[\w$]+\.)*([\w$]*(?:Error|Exception)\b.*)")
_NO_ANSWER = (OSError, HTTPException, ValueError, LookupError)


def is_on_flink(beam_args: Sequence[str]) -> bool:
    return runner_family(beam_args) in ("flink", "portable")


def streaming_defaults(beam_args: Sequence[str]) -> list[str]:
    if not is_on_flink(beam_args):
        return []
    return [
        "--checkpointing_interval=60000",
        # Or a checkpoint holds a bundle's output back, and the watermark overtakes it.
        "--finish_bundle_before_checkpointing",
    ]


class FlinkJob:
    """A job on a cluster, through Flink's REST API. Beam's job server neither tells of a restart
    nor cancels a job: it only stops waiting for it."""

    def __init__(self, master: str, name: str) -> None:
        self.master = master
        self._name = name

    @classmethod
    def of(cls, options: PipelineOptions) -> Self | None:
        """None if no cluster is named. Call it before the job runs, as that rewrites options."""
        master = FlinkRunner.add_http_scheme(options.view_as(FlinkRunnerOptions).flink_master)
        name = options.view_as(GoogleCloudOptions).job_name
        return cls(master.rstrip("/"), name) if master.startswith("http") else None

    def cancel(self) -> None:
        for job_id in self._running_ids():
            self._ask(f"jobs/{job_id}", "PATCH")

    def failures(self) -> dict[int, str]:
        """The cause of each recent failure, by its time. Flink restarts the job after each."""
        return {
            entry["timestamp"]: _last_error(entry["stacktrace"])
            for job_id in self._running_ids()
            for entry in self._ask(f"jobs/{job_id}/exceptions")["exceptionHistory"]["entries"]
        }

    def _running_ids(self) -> list[str]:
        jobs = self._ask("jobs/overview")["jobs"]
        return [job["jid"] for job in jobs if job["name"] == self._name and job["end-time"] < 0]

    def _ask(self, path: str, method: str = "GET") -> Any:
        request = Request(f"{self.master}/{path}", method=method)
        with urlopen(request, timeout=_ANSWER_SECONDS) as answer:
            return json.load(answer)


class RestartWatch:
    """Flink restarts a failing job for ever. This tells of each restart, and sets a limit."""

    def __init__(self, job: FlinkJob, request: StreamRequest) -> None:
        self._job = job
        self._request = request
        self._newest_failure = 0
        self._restarts = 0
        self._restarted_at = time.monotonic()
        self._is_answering = True

    def look(self, *, has_released: bool) -> None:
        """Raises once the job has failed too often since it last made progress."""
        if has_released or time.monotonic() - self._restarted_at >= _STEADY_SECONDS:
            self._restarts = 0
        limit = self._request.max_restarts
        for failed_at, cause in sorted(self._failures().items()):
            if failed_at <= self._newest_failure:
                continue
            if self._restarts >= limit:
                raise AugshuffleError(
                    f"The Flink job failed again after {count(limit, 'restart')} without "
                    f"progress, and is cancelled. {cause}",
                    "No report is lost while the broker has it. Mend the cause, and run the "
                    "command again.",
                )
            self._restarts += 1
            self._newest_failure, self._restarted_at = failed_at, time.monotonic()
            self._request.warn(
                f"The Flink job failed, and restarts ({self._restarts} of at most {limit} without "
                f"progress). {cause}"
            )

    def _failures(self) -> dict[int, str]:
        was_answering, self._is_answering = self._is_answering, True
        try:
            return self._job.failures()
        except _NO_ANSWER as error:
            self._is_answering = False
            if was_answering:
                self._request.warn(f"Flink does not answer at {self._job.master}: {error}.")
            return {}


def _last_error(stack_trace: str) -> str:
    """Java and Python both put the error that explains the others last."""
    errors = _ERROR_LINE.findall(stack_trace) or [stack_trace.partition("\n")[0]]
    return str(errors[-1]).partition(" [while running")[0][:400]
