"""POST /v1/reports: authenticate, read, decode, admit, commit, and only then answer."""

import asyncio
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from augshuffle.ingest import bodies
from augshuffle.ingest.admission import Admission
from augshuffle.ingest.committer import Committer, already_reported
from augshuffle.ingest.counters import Counters
from augshuffle.ingest.limits import Limits
from augshuffle.ingest.memory import MemoryLimit
from augshuffle.ingest.problems import Problem, RefusalError
from augshuffle.ingest.subjects import Claim
from augshuffle.ingest.tokens import TokenChecker
from augshuffle.reports.blocks import ReportBlock


class Intake:
    """A request is taken whole or refused whole, so its status speaks for each of its reports."""

    def __init__(
        self,
        admission: Admission,
        committer: Committer,
        tokens: TokenChecker | None,
        limits: Limits,
        counters: Counters,
    ) -> None:
        self._admission = admission
        self._committer = committer
        self._tokens = tokens
        self._limits = limits
        self._counters = counters
        self._memory = MemoryLimit(limits.held_bytes)
        # One thread, so that only one body at a time can be growing outside the memory limit.
        self._decoder = ThreadPoolExecutor(1, "decoder")
        counters.held_bytes.set_function(lambda: self._memory.held)

    async def post(self, request: Request) -> Response:
        began, counters = time.monotonic(), self._counters
        try:
            blocks = await self._take(request)
        except RefusalError as refusal:
            counters.refused[refusal.problem].inc()
            response = refusal.response()
            refusal.__traceback__ = None  # or a cycle keeps the body until the next collection
            if refusal.problem is Problem.TOO_SLOW or "expect" in request.headers:
                response.headers["Connection"] = "close"  # the rest of the body may never come
            return response
        except ClientDisconnect:
            return Response(status_code=400)  # which nobody is left to read
        for block in blocks:
            counters.reports[block.task_id].inc(len(block))
        counters.accepted.inc()
        counters.request_seconds.observe(time.monotonic() - began)
        return Response(b'{"accepted": %d}' % sum(map(len, blocks)), media_type=bodies.JSON)

    async def _take(self, request: Request) -> list[ReportBlock]:
        subject = None
        if self._tokens:
            subject = self._tokens.subject(request.headers.get("authorization", ""))
        media_type = _media_type(request)
        with self._memory.share() as grow_to:
            body = await self._read(request, media_type, grow_to)
            if bodies.is_quick(media_type, body):
                blocks = self._admit(media_type, body)
            else:
                in_thread = asyncio.get_running_loop().run_in_executor
                blocks = await in_thread(self._decoder, self._admit, media_type, body)
                grow_to(sum(block.ciphertexts.nbytes for block in blocks))
            del body
            await self._committer.commit(blocks, self._claims(subject, blocks) if subject else ())
        self._admission.check_stored(blocks, time.time())
        return blocks

    async def _read(
        self, request: Request, media_type: str, grow_to: Callable[[int], None]
    ) -> bytes:
        limit = self._limits.body_bytes
        if media_type == bodies.JSON:
            limit = min(limit, bodies.MAX_JSON_BYTES)
        if int(request.headers.get("content-length", 0)) > limit:
            raise bodies.too_large(limit)
        body = bytearray()
        try:
            async with asyncio.timeout(self._limits.timeout_seconds):
                async for piece in request.stream():
                    if len(body) + len(piece) > limit:  # a chunked body states no length
                        raise bodies.too_large(limit)
                    grow_to(len(body) + len(piece))
                    body += piece
        except TimeoutError:
            detail = f"A body has {self._limits.timeout_seconds:g} seconds. Nothing was stored."
            raise RefusalError(Problem.TOO_SLOW, detail) from None
        return bytes(body)

    def _admit(self, media_type: str, body: bytes) -> list[ReportBlock]:
        blocks = bodies.decode(media_type, body, self._limits.body_bytes)
        self._admission.check(blocks, time.time())
        return blocks

    def _claims(self, subject: str, blocks: Sequence[ReportBlock]) -> list[Claim]:
        if any((block.ciphertexts != block.ciphertexts[0]).any() for block in blocks):
            raise already_reported()
        return [
            Claim(
                subject,
                block.task_id,
                block.window_start,
                self._admission.due_at(block),
                block.ciphertexts[0].tobytes(),
            )
            for block in blocks
        ]


def _media_type(request: Request) -> str:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    encoding = request.headers.get("content-encoding", "identity").lower()
    if media_type not in (bodies.AVRO, bodies.JSON) or encoding != "identity":
        raise RefusalError(
            Problem.UNSUPPORTED_MEDIA_TYPE,
            f"Send Content-Type: {bodies.AVRO} or {bodies.JSON}, with no Content-Encoding.",
        )
    return media_type
