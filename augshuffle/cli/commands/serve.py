import logging
import os
import re
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Annotated

from typer import Option

from augshuffle import times
from augshuffle.cli import options, output
from augshuffle.errors import InputError, missing_extra
from augshuffle.storage import LocalLocation, locate
from augshuffle.task import Collection, Task, load_task_file, load_tasks

if TYPE_CHECKING:
    from augshuffle.ingest.sink import Sink


def serve(
    task_paths: options.TaskPaths,
    reports: Annotated[
        str | None,
        Option("--reports", metavar="REPORTS", help="The folder or URL to add report files to."),
    ] = None,
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    port: Annotated[
        int, Option(metavar="P", min=0, max=65535, help="The port. 0 picks a free one.")
    ] = 8080,
    tls_cert: Annotated[
        str | None, Option(metavar="FILE", help="Serve HTTPS with this PEM certificate chain.")
    ] = None,
    tls_key: Annotated[
        str | None, Option(metavar="FILE", help="The certificate's private key.")
    ] = None,
    cors_origin: Annotated[
        list[str] | None,
        Option(
            metavar="ORIGIN",
            help="Let web pages from this origin send reports, or * for all. Repeatable.",
        ),
    ] = None,
    jwt_key: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="Require JWT tokens, and check them with this PEM public key. Repeatable.",
        ),
    ] = None,
    jwt_secret: Annotated[
        list[str] | None,
        Option(
            metavar="FILE",
            help="Require JWT tokens, and check them with this HS256 secret. Repeatable.",
        ),
    ] = None,
    jwt_audience: Annotated[
        str | None, Option(metavar="AUD", help="What a token's aud must be.")
    ] = None,
    jwt_issuer: Annotated[
        str | None, Option(metavar="ISS", help="What a token's iss must be.")
    ] = None,
    subjects: Annotated[
        str | None,
        Option(
            metavar="DIR", help="With tokens: a private local folder to record who has reported."
        ),
    ] = None,
    kafka: Annotated[
        str | None,
        Option(metavar="BOOTSTRAP", help="Write to these Kafka brokers instead of --reports."),
    ] = None,
    topic: options.Topic = None,
    kafka_option: options.KafkaOptions = None,
    clock_skew: Annotated[
        str, Option(metavar="DURATION", help="Take reports this long before their window begins.")
    ] = "5m",
    late_margin: Annotated[
        str | None,
        Option(
            metavar="DURATION",
            help="Refuse reports this long before their window is due. "
            "Default: 10s, or a tenth of window and grace if that is less.",
        ),
    ] = None,
    file_age: Annotated[
        str, Option(metavar="DURATION", help="Start a new local report file this often.")
    ] = "10m",
    max_body: Annotated[
        int, Option(metavar="BYTES", min=4096, help="The largest request body.")
    ] = 16 << 20,
    max_connections: Annotated[
        int, Option(metavar="N", min=1, help="Answer 503 when more connections than this are open.")
    ] = 4096,
    timeout: Annotated[
        str,
        Option(
            metavar="DURATION",
            help="The time limit for a request's headers, and again for its body.",
        ),
    ] = "20s",
    as_json: Annotated[
        bool, Option("--json", help="Print the address and the tasks as a line of JSON.")
    ] = False,
) -> None:
    """As the shuffler, receive reports over HTTP and store them.

    \b
    Example:
      augshuffle serve --task task.toml --reports reports --port 8080
    """
    try:
        from augshuffle.ingest import server, tokens
        from augshuffle.ingest.admission import Admission
        from augshuffle.ingest.app import make_app
        from augshuffle.ingest.connections import make_room_for
        from augshuffle.ingest.limits import Limits
        from augshuffle.ingest.subjects import Subjects
    except ModuleNotFoundError:
        raise missing_extra("server", "serve") from None

    if (reports is None) == (kafka is None):
        raise InputError("Give either --reports or --kafka, to say where to store the reports.")
    has_keys = bool(jwt_key or jwt_secret)
    _need("--topic", topic, {"--kafka": kafka})
    _need("--kafka", kafka, {"--topic": topic, "--kafka-option": kafka_option})
    _need("--tls-cert", tls_cert, {"--tls-key": tls_key})
    _need("--subjects", subjects, {"--jwt-key": jwt_key, "--jwt-secret": jwt_secret})
    token_flags = {"--subjects": subjects, "--jwt-audience": jwt_audience}
    _need("--jwt-key or --jwt-secret", has_keys, token_flags | {"--jwt-issuer": jwt_issuer})

    task_files = list({file.id: file for file in map(load_task_file, task_paths)}.values())
    collections = [file for file in task_files if isinstance(file, Collection)]
    admission = Admission(
        task_files,
        times.parse_duration(clock_skew),
        None if late_margin is None else _seconds("--late-margin", late_margin),
    )
    limits = Limits(
        body_bytes=max_body,
        connections=make_room_for(max_connections),
        timeout_seconds=_seconds("--timeout", timeout),
    )
    file_seconds = _seconds("--file-age", file_age)
    origins = [_origin(text) for text in cors_origin or ()]
    keys = [*map(tokens.load_public_key, jwt_key or ()), *map(tokens.load_secret, jwt_secret or ())]
    if tls_cert is not None:
        server.check_certificate(tls_cert, tls_key)

    with ExitStack() as stack:
        listener = stack.enter_context(server.listen(host, port))
        sink = (
            _kafka_sink(kafka or "", topic or "", options.parse_properties(kafka_option))
            if reports is None
            else _folder_sink(reports, file_seconds)
        )
        app = make_app(
            admission,
            stack.enter_context(closing(sink)),
            limits,
            collections=collections,
            tokens=tokens.TokenChecker(keys, jwt_audience, jwt_issuer) if keys else None,
            subjects=stack.enter_context(closing(Subjects(_local(subjects)))) if subjects else None,
            origins=origins,
            warn=output.warn,
        )
        if limits.connections < max_connections:
            output.warn(f"The limit on open files allows only {limits.connections:,} connections.")
        if not tls_cert and not server.is_loopback(listener):
            output.warn(
                "Reports arrive without TLS, and the collector's key opens any that is overheard. "
                "Give --tls-cert and --tls-key, or put a proxy with TLS in front."
            )
        for file in task_files:
            _warn_of_schedule(file, admission.margins[load_tasks(file)[0].id])

        def announce() -> None:
            url = server.url_of(listener, tls=bool(tls_cert))
            if as_json:
                facts = {"url": url, "task_ids": [task_id.hex() for task_id in admission.tasks]}
                if collections:
                    facts["collection_ids"] = [collection.id.hex() for collection in collections]
                output.say_json(facts, indent=None)
                return
            output.say(f"Listening on {url}")
            for file in task_files:
                output.note(f"  task     {file.label}, id {file.id.hex()}")
            output.note(f"  reports  go to {sink}")

        _show_crashes()
        server.run(app, listener, limits, certificate=tls_cert, key=tls_key, on_ready=announce)


def _need(flag: str, value: object, dependents: dict[str, object]) -> None:
    for dependent, given in dependents.items():
        if given is not None and not value:
            raise InputError(f"{dependent} needs {flag}.")


def _seconds(flag: str, duration: str) -> int:
    if not (seconds := times.parse_duration(duration)):
        raise InputError(f"{flag} must be at least 1s.")
    return seconds


def _origin(text: str) -> str:
    """As a browser spells it, since origins are compared letter by letter."""
    origin = text.lower().removesuffix("/")
    if not re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[^/*\s]+", origin):
        raise InputError(f"{text!r} is not an origin.", "Write it like https://app.example.org.")
    return origin.removesuffix(":443" if origin.startswith("https:") else ":80")


def _local(path: str) -> LocalLocation:
    folder = None if re.match(r"(s3|gs)://", path) else locate(path)
    if not isinstance(folder, LocalLocation):
        raise InputError("--subjects must be a local folder.")
    return folder


def _folder_sink(reports: str, file_seconds: int) -> "Sink":
    from augshuffle.ingest.journal import JournalSink
    from augshuffle.ingest.sink import ObjectSink

    folder = locate(reports)
    if isinstance(folder, LocalLocation):
        return JournalSink(folder, file_seconds)
    return ObjectSink(folder)


def _kafka_sink(bootstrap: str, topic: str, properties: dict[str, str]) -> "Sink":
    try:
        from augshuffle.kafka.sink import KafkaSink
        from augshuffle.kafka.topic import Topic
    except ModuleNotFoundError:
        raise missing_extra("kafka", "--kafka") from None
    sink = KafkaSink(Topic(bootstrap, topic, properties))
    sink.check_topic(output.warn)
    return sink


def _warn_of_schedule(task: Task | Collection, margin: float) -> None:
    if task.window.end is not None and task.window.has_ended(times.now()):
        output.warn(
            f"Task {task.label} ended at {times.format_time(task.window.end)}, so reports for "
            "later windows are refused. To carry on, make a new one with init."
        )
    elif (lost := margin - task.window.grace_seconds) > 0:
        output.warn(
            f"Task {task.label} has less grace than the late margin, so reports sent in the last "
            f"{lost:g}s of each window are refused. Make the next task with more --grace."
        )


def _show_crashes() -> None:
    """The command line silences logging. uvicorn's errors name no client."""
    if not os.environ.get("AUGSHUFFLE_DEBUG"):
        handler = logging.StreamHandler()
        handler.setLevel(logging.ERROR)
        logging.getLogger("uvicorn.error").addHandler(handler)
