"""Why a request is refused, as RFC 9457 problem details."""

import json
from collections.abc import Mapping, Sequence
from enum import Enum

from starlette.responses import Response

MEDIA_TYPE = "application/problem+json"


class Problem(Enum):
    """Each has a status and a title."""

    MALFORMED = 400, "The body or a report in it is malformed"
    UNAUTHORIZED = 401, "A valid bearer token is needed"
    UNKNOWN_TASK = 404, "This server does not have the task"
    NOT_FOUND = 404, "There is nothing at this path"
    METHOD_NOT_ALLOWED = 405, "This path does not take the method"
    TOO_SLOW = 408, "The body did not arrive in time"
    ALREADY_REPORTED = 409, "The token's subject has another report in the window"
    TOO_LATE = 410, "The window is closed"
    TASK_ENDED = 410, "The task ended before the window"
    TOO_LARGE = 413, "The body is too large"
    UNSUPPORTED_MEDIA_TYPE = 415, "The body is neither Avro nor JSON"
    WRONG_WINDOW = 422, "The task has no window with that start"
    TOO_EARLY = 422, "The window has not begun"
    OVERLOADED = 503, "The server is overloaded"
    STORAGE_FAILED = 503, "The server cannot store reports"

    def __init__(self, status: int, title: str) -> None:
        self.status = status
        self.title = title
        self.label = self.name.lower().replace("_", "-")
        self.uri = f"urn:augshuffle:problem:{self.label}"


class RefusalError(Exception):
    """Ends a request. Its detail never quotes a ciphertext or a token."""

    def __init__(
        self,
        problem: Problem,
        detail: str,
        *,
        retry_after: int | None = None,
        rejected: Sequence[Mapping[str, object]] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.problem = problem
        self._detail = detail
        self._rejected = rejected
        self._headers = dict(headers or {})
        if retry_after is not None:
            self._headers["Retry-After"] = str(retry_after)

    def response(self) -> Response:
        problem = self.problem
        document = {
            "type": problem.uri,
            "title": problem.title,
            "status": problem.status,
            "detail": self._detail,
            **({"rejected": self._rejected} if self._rejected else {}),
        }
        return Response(json.dumps(document), problem.status, self._headers, MEDIA_TYPE)


def overloaded(*, closing: bool = False) -> RefusalError:
    return RefusalError(
        Problem.OVERLOADED,
        "Nothing was stored. Send the same bytes again.",
        retry_after=1,
        headers={"Connection": "close"} if closing else None,
    )
