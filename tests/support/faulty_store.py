"""A proxy on loopback that makes an S3 server misbehave in the ways that S3 documents."""

import http.client
import threading
import time
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

FAULTS = ("conflict", "fail", "fail after", "hang up after")
"""The last two pass the request on first. "conflict" is for conditional creates only."""


class FaultyStore(ThreadingHTTPServer):
    """`choose(method, path, is_create)` gives one of FAULTS, seconds to wait, or None."""

    request_queue_size = 128

    def __init__(self, upstream, choose=lambda method, path, is_create: None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream, self.choose = urlsplit(upstream).netloc, choose
        self.endpoint = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def _relay(self):
        size = int(self.headers["Content-Length"] or 0)
        if len(body := self.rfile.read(size)) < size:  # its sender was killed
            return
        fault = self.server.choose(self.command, self.path, self.headers["If-None-Match"] == "*")
        if isinstance(fault, float):
            time.sleep(fault)
        if fault == "conflict":
            self._error(409, "ConditionalRequestConflict")
            return
        answer = None if fault == "fail" else self._pass_on(body)
        if fault in ("fail", "fail after"):
            self._error(500, "InternalError")
        elif fault != "hang up after":
            self._answer(*answer)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = _relay

    def _pass_on(self, body):
        with closing(http.client.HTTPConnection(self.server.upstream, timeout=60)) as upstream:
            upstream.request(self.command, self.path, body, dict(self.headers))
            response = upstream.getresponse()
            return response.status, response.getheaders(), response.read()

    def _error(self, status, code):
        body = f"<Error><Code>{code}</Code></Error>".encode()
        self._answer(status, [("Content-Length", len(body))], body)

    def _answer(self, status, headers, body):
        with suppress(ConnectionError):
            self.send_response_only(status)
            for name, value in headers:
                if name.lower() not in ("transfer-encoding", "connection"):
                    self.send_header(name, value)
            self.send_header("Connection", "close")
            self.end_headers()
            self.wfile.write(b"" if self.command == "HEAD" else body)

    def log_message(self, *_):
        pass
