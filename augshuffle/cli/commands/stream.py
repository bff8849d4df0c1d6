from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

from augshuffle.cli import options, output
from augshuffle.cli.summaries import describe_news
from augshuffle.errors import InputError, missing_extra
from augshuffle.release.state import TaskState
from augshuffle.release.summary import ShuffleSummary
from augshuffle.storage import locate

if TYPE_CHECKING:
    from augshuffle.pipelines.streaming import Stream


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
        Option(metavar="SUBSCRIPTION", help="Read from projects/P/subscriptions/S instead."),
    ] = None,
    expected_reports: Annotated[
        int, Option(metavar="N", min=1, help="In the largest window, to size the work's pieces.")
    ] = 10**7,
    engine: options.EngineChoice = "auto",
    as_json: Annotated[
        bool, Option("--json", help="Print a line of JSON for each piece of news.")
    ] = False,
    beam_args: options.BeamArgs = None,
) -> None:
    """Follow a broker, and release each window when it falls due.

    \b
    Example:
      augshuffle stream --task task.toml --kafka localhost:9092 --topic reports \\
          --state state --out batches
    """
    if (kafka is None) == (pubsub is None):
        raise InputError("Give either --kafka or --pubsub, for the reports to come from.")
    if (kafka is None) != (topic is None) or (kafka_option and not kafka):
        raise InputError("--kafka needs --topic, and --topic and --kafka-option need --kafka.")
    from augshuffle.pipelines import arguments, streaming
    from augshuffle.pipelines.execution import Execution

    execution = Execution(engine, beam_args or ())
    tasks = arguments.load_tasks(task_paths, execution)
    states = [TaskState.open(state, task) for task in tasks]
    arguments.refuse_nesting(state=locate(state), batches=locate(out))
    arguments.refuse_file(locate(out))
    request = streaming.Stream(
        states=states,
        batches=locate(out),
        execution=execution,
        window_bytes=expected_reports * max(task.public_key.ciphertext_bytes for task in tasks),
        tell=partial(_tell, as_json=as_json),
    )
    if pubsub is None:
        _from_kafka(request, kafka or "", topic or "", options.parse_properties(kafka_option))
    else:
        _from_pubsub(request, pubsub)


def _from_kafka(request: "Stream", bootstrap: str, name: str, properties: dict[str, str]) -> None:
    try:
        from augshuffle.ingest.topic import Topic, TopicReader
    except ModuleNotFoundError:
        raise missing_extra("kafka", "--kafka") from None
    from augshuffle.pipelines import runner, spooling, streaming
    from augshuffle.transforms.kafka import ReadFromTopic

    topic = Topic(bootstrap, name, properties)
    with closing(TopicReader(topic)) as reader:
        readers = len(reader.partitions())
    output.note(f"Following {topic}. Stop with Ctrl-C.")
    if runner.is_in_process(request.execution.beam_args):
        spooling.follow_topic(request, topic)
    streaming.run_stream(request, lambda folder: ReadFromTopic(topic, readers, folder / "topic"))


def _from_pubsub(request: "Stream", subscription: str) -> None:
    from augshuffle.pipelines import runner, streaming

    source = streaming.pubsub_source(subscription)
    if runner.is_in_process(request.execution.beam_args):
        output.warn(
            "DirectRunner acknowledges each message at once and holds open windows in memory, so "
            "a stop loses their reports. It is for trials: use DataflowRunner."
        )
    output.note(f"Following {subscription}. Stop with Ctrl-C.")
    streaming.run_stream(request, source)


def _tell(summary: ShuffleSummary, as_json: bool) -> None:
    if summary != ShuffleSummary():
        (partial(output.say_json, indent=None) if as_json else describe_news)(summary)
        for problem in summary.problems:
            output.warn(problem)
