"""Which runners can follow which source without releasing a window from a part of its reports."""

from collections.abc import Sequence

from augshuffle.errors import InputError
from augshuffle.pipelines.runner import is_in_process, runner_name

_RESUMING_OPTIONS = ("--savepoint_path", "--create_from_snapshot", "--update")


def runner_family(beam_args: Sequence[str]) -> str:
    """`flink` for FlinkRunner, however it is spelled: Beam also takes `flink`, or a full path."""
    return runner_name(beam_args).rpartition(".")[2].removesuffix("runner")


def check_for_kafka(beam_args: Sequence[str]) -> None:
    if not (
        is_in_process(beam_args) or runner_family(beam_args) in ("flink", "portable", "dataflow")
    ):
        raise InputError(
            f"The runner {runner_name(beam_args)} cannot follow Kafka: it is not known to keep an "
            "endless source's watermark, and a window must not close before it has been read.",
            "Leave out --runner to stream on this machine, or use FlinkRunner or DataflowRunner.",
        )
    _refuse_resuming(beam_args)


def check_for_pubsub(beam_args: Sequence[str]) -> None:
    if runner_family(beam_args) != "dataflow":
        raise InputError(
            "--pubsub needs Dataflow. No other runner knows how far behind the subscription it "
            "is, so a window would be released, for good, with only some of its reports.",
            "Add `-- --runner=DataflowRunner` and its options, or use --kafka.",
        )
    _refuse_resuming(beam_args)


def _refuse_resuming(beam_args: Sequence[str]) -> None:
    for argument in beam_args:
        if (option := argument.partition("=")[0]) in _RESUMING_OPTIONS:
            raise InputError(
                f"A stream cannot take {option}: an earlier job's state was made with that job's "
                "secret key, which is destroyed.",
                "Leave it out. A new stream reads the unreleased windows from the broker again.",
            )
