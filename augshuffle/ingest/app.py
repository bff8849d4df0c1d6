"""The server's routes."""

from collections.abc import Callable, Iterable, Sequence
from importlib import resources

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from augshuffle.ingest.admission import Admission
from augshuffle.ingest.committer import Committer, storage_failed
from augshuffle.ingest.counters import Counters
from augshuffle.ingest.intake import Intake
from augshuffle.ingest.limits import Limits
from augshuffle.ingest.problems import Problem, RefusalError
from augshuffle.ingest.sink import Sink
from augshuffle.ingest.subjects import Subjects
from augshuffle.ingest.tokens import TokenChecker
from augshuffle.task import Collection, Task

_FOREVER = {"Cache-Control": "public, max-age=31536000, immutable"}  # an id names one content


def make_app(
    admission: Admission,
    sink: Sink,
    limits: Limits,
    *,
    collections: Iterable[Collection] = (),
    tokens: TokenChecker | None,
    subjects: Subjects | None,
    origins: Sequence[str],
    warn: Callable[[str], None],
) -> Starlette:
    counters = Counters(admission.tasks.values())
    committer = Committer(sink, subjects, counters, warn)
    intake = Intake(admission, committer, tokens, limits, counters)
    published: list[Task | Collection] = [*admission.tasks.values(), *collections]
    task_files = {each.id.hex(): each.to_toml().encode() for each in published}
    description = (resources.files(__package__) / "openapi.json").read_bytes()

    async def get_task(request: Request) -> Response:
        if file := task_files.get(request.path_params["id"].lower()):
            return Response(file, headers=_FOREVER, media_type="application/toml")
        detail = "Give all 64 digits of the id of a task or a collection."
        return RefusalError(Problem.UNKNOWN_TASK, detail).response()

    async def get_health(_: Request) -> Response:
        if committer.is_healthy:
            return JSONResponse({"status": "ok"})
        return storage_failed().response()

    async def get_metrics(_: Request) -> Response:
        return Response(generate_latest(counters.registry), media_type=CONTENT_TYPE_LATEST)

    async def get_description(_: Request) -> Response:
        return Response(description, media_type="application/json")

    cors = Middleware(
        CORSMiddleware,
        allow_origins=origins,
        allow_methods=("GET", "POST"),
        allow_headers=("Authorization", "Content-Type"),
        expose_headers=("Retry-After",),
        max_age=7200,
    )
    app = Starlette(
        routes=[
            Route("/v1/reports", intake.post, methods=["POST"]),
            Route("/v1/tasks/{id}", get_task),
            Route("/healthz", get_health),
            Route("/metrics", get_metrics),
            Route("/openapi.json", get_description),
        ],
        middleware=[cors] if origins else [],
        exception_handlers={HTTPException: _no_route},
        lifespan=lambda _: committer.running(),
    )
    app.router.redirect_slashes = False
    return app


async def _no_route(_: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    problem = Problem.METHOD_NOT_ALLOWED if error.status_code == 405 else Problem.NOT_FOUND
    detail = "/openapi.json describes this server."
    return RefusalError(problem, detail, headers=error.headers).response()
