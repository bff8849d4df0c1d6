"""Talking to an ingest server, with retries."""

import base64
import http.client
import ipaddress
import json
import re
import secrets
import ssl
import time
import urllib.request
from collections.abc import Sequence
from contextlib import suppress
from email.utils import parsedate_to_datetime
from enum import Enum
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from augshuffle.errors import AugshuffleError, InputError
from augshuffle.reports import Report

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.25, 30.0
_ATTEMPT_SECONDS = 30.0
_MAX_TASK_BYTES, _MAX_ANSWER_BYTES = 1 << 28, 1 << 16
_PROBLEM = "urn:augshuffle:problem:"


class Outcome(Enum):
    """The answers after which a report is never sent again."""

    ACCEPTED = "accepted"
    ALREADY_REPORTED = "already-reported"
    TOO_LATE = "too-late"
    TASK_ENDED = "task-ended"


class _Answer(NamedTuple):
    status: int
    retry_after: float
    body: bytes

    def field(self, name: str) -> Any:
        with suppress(ValueError, AttributeError, RecursionError):
            return json.loads(self.body).get(name)
        return None

    def is_problem(self, label: str) -> bool:
        return bool(self.field("type") == _PROBLEM + label)

    def is_passing(self) -> bool:
        return self.status in (408, 425, 429) or self.status >= 500 or self.is_problem("too-early")

    def __str__(self) -> str:
        title, detail = self.field("title"), self.field("detail")
        return f"status {self.status}" + (f": {title}. {detail}"[:400] if title else ".")


class Server:
    """A deadline is a reading of `time.monotonic`."""

    def __init__(self, url: str) -> None:
        self._url = url.rstrip("/")
        # With no handler for redirects or errors: a report goes where it was told to, or nowhere.
        self._opener = urllib.request.OpenerDirector()
        self._opener.add_handler(urllib.request.HTTPHandler())
        self._opener.add_handler(urllib.request.HTTPSHandler())
        if not _is_loopback(_checked_host(url)):
            self._opener.add_handler(urllib.request.ProxyHandler())

    def task_file(self, task_id: bytes, deadline: float) -> bytes:
        request = urllib.request.Request(f"{self._url}/v1/tasks/{task_id.hex()}")
        answer = self._ask(request, _MAX_TASK_BYTES, deadline)
        if answer.status != 200:
            raise InputError(f"{self._url} did not give task {task_id.hex()}, but {answer}")
        return answer.body

    def send(self, reports: Sequence[Report], token: str | None, deadline: float) -> Outcome:
        """One request, which the server takes whole or not at all."""
        documents = [
            {
                "task_id": report.task_id.hex(),
                "window_start": report.window_start,
                "ciphertext": base64.b64encode(report.ciphertext).decode(),
            }
            for report in reports
        ]
        body = json.dumps(documents[0] if len(documents) == 1 else documents).encode()
        headers = {"Content-Type": "application/json"}
        if token is not None:
            if not isinstance(token, str) or not re.fullmatch(r"[!-~]+", token.strip()):
                raise InputError("A token is a str of printable ASCII, with no spaces.")
            headers["Authorization"] = f"Bearer {token.strip()}"
        request = urllib.request.Request(f"{self._url}/v1/reports", body, headers)
        answer = self._ask(request, _MAX_ANSWER_BYTES, deadline)
        # The count tells the server's answer from any other web page.
        if answer.status == 200 and answer.field("accepted") == len(reports):
            return Outcome.ACCEPTED
        for outcome in Outcome:
            if answer.is_problem(outcome.value):
                return outcome
        raise InputError(f"{self._url} did not acknowledge the report, but gave {answer}")

    def _ask(self, request: urllib.request.Request, max_bytes: int, deadline: float) -> _Answer:
        """The first answer that waiting would not change."""
        request.add_header("User-Agent", "augshuffle")
        pause = _FIRST_PAUSE_SECONDS
        while True:
            try:
                answer = self._attempt(request, max_bytes, deadline)
                if not answer.is_passing():
                    return answer
                trouble, asked = str(answer), answer.retry_after
            except (OSError, http.client.HTTPException) as error:
                reason = getattr(error, "__context__", None) or error
                if isinstance(reason, ssl.SSLCertVerificationError):
                    raise AugshuffleError(
                        f"The certificate of {self._url} is not trusted: {reason.verify_message}.",
                        "For a private authority, set SSL_CERT_FILE.",
                    ) from None
                trouble, asked = f"{reason}.", 0.0
            # The jitter keeps devices that failed together from returning together.
            wait = asked + secrets.SystemRandom().uniform(pause / 2, pause)
            if time.monotonic() + wait >= deadline:
                raise AugshuffleError(
                    f"Gave up on {self._url} for now, after {trouble}", "Submit again later."
                )
            time.sleep(wait)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)

    def _attempt(self, request: urllib.request.Request, max_bytes: int, deadline: float) -> _Answer:
        patience = min(_ATTEMPT_SECONDS, max(deadline - time.monotonic(), 0.1))
        with self._opener.open(request, timeout=patience) as response:
            body = response.read(max_bytes)
            if response.length and len(body) < max_bytes:
                raise ConnectionError("an answer that was cut short")
            return _Answer(response.status, _seconds(response.headers["Retry-After"] or ""), body)


def _checked_host(url: str) -> str:
    try:
        parts = urlsplit(url)
        sound = parts.port != 0 and not (parts.query or parts.fragment or parts.username)
    except ValueError:
        sound = False
    if not sound or not re.fullmatch(r"(?i:https?)://[!-~]+", url) or not parts.hostname:
        raise InputError("The server must be a URL like https://telemetry.example.org.")
    if parts.scheme == "http" and not _is_loopback(parts.hostname):
        raise InputError(
            f"{url} has no TLS, and the collector's key opens any report that is overheard.",
            "Use https. Plain http is for this machine only.",
        )
    return parts.hostname


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def _seconds(retry_after: str) -> float:
    """The header holds a number of seconds or a date."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    with suppress(ValueError, OverflowError):
        return max(0.0, parsedate_to_datetime(retry_after).timestamp() - time.time())
    return 0.0
