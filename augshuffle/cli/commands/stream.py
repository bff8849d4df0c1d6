from functools import partial
from typing import Annotated

from typer import Option

from augshuffle.cli import options, output
from augshuffle.cli.summaries import describe_news
from augshuffle.errors import InputError, missing_extra
from augshuffle.release.state import TaskState
from augshuffle.release.summary import ShuffleSummary
from augshuffle.storage import locate


def stream(
    task_paths: options.TaskPaths,
    state: options.State,
    out: options.BatchesOut,
    kafka: Annotated[
        str | None, Option(metavar="BOOTSTRAP", help="Read from these Kafka brokers.")
    ] = None,
    topic: options.Topic = None,
    kafka_option: options.KafkaOptions = None,
    pubsub: Annotated[
        str | None,
        Option(metavar="SUBSCRIPTION", help="On Dataflow, read projects/P/subscriptions/S."),
    ] = None,
    expected_reports: Annotated[
        int,
        Option(metavar="N", min=1, help="About how many reports the largest window of a task has."),
    ] = 10**7,
    skip_missing: Annotated[
        bool,
        Option("--skip-missing", help="Release windows even if the broker has deleted reports."),
    ] = False,
    max_restarts: Annotated[
        int,
        Option(metavar="N", min=0, help="On Flink, give up after N restarts without progress."),
    ] = 10,
    engine: options.EngineChoice = "auto",
    as_json: Annotated[
        bool, Option("--json", help="Print a line of JSON for each release, hold or problem.")
    ] = False,
    beam_args: options.BeamArgs = None,
) -> None:
    """Like shuffle, but keep running, and read from Kafka or Pub/Sub.

    \b
    Example:
      augshuffle stream --task task.toml --kafka localhost:9092 --topic reports \\
          --state state --out batches
    """
    if (kafka is None) == (pubsub is None):
        raise InputError("Give either --kafka or --pubsub, to say where to read the reports.")
    if (kafka is None) != (topic is None) or (kafka_option and not kafka):
        raise InputError("--kafka needs --topic, and --topic and --kafka-option need --kafka.")
    from augshuffle.pipelines import arguments
    from augshuffle.pipelines.execution import Execution, load_beam
    from augshuffle.pipelines.streaming.request import StreamRequest

    execution = Execution(engine, beam_args or ())
    tasks = arguments.load_tasks(task_paths, execution)
    states = [TaskState.open(state, task) for task in tasks]
    arguments.refuse_nesting(state=locate(state), batches=locate(out))
    arguments.refuse_file(locate(out))
    request = StreamRequest(
        states=states,
        batches=locate(out),
        execution=execution,
        window_bytes=expected_reports * max(task.public_key.ciphertext_bytes for task in tasks),
        tell=partial(_tell, as_json=as_json),
        note=output.note,
        skip_missing=skip_missing,
        max_restarts=max_restarts,
    )
    load_beam()
    from augshuffle.pipelines.streaming import driver

    if pubsub is not None:
        driver.follow_pubsub(request, pubsub)
    try:
        from augshuffle.kafka.topic import Topic
    except ModuleNotFoundError:
        raise missing_extra("kafka", "--kafka") from None
    properties = options.parse_properties(kafka_option)
    driver.follow_kafka(request, Topic(kafka or "", topic or "", properties))


def _tell(summary: ShuffleSummary, as_json: bool) -> None:
    if summary != ShuffleSummary():
        (partial(output.say_json, indent=None) if as_json else describe_news)(summary)
        for problem in summary.problems:
            output.warn(problem)
