"""A folder's files, served on loopback."""

import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

from support.server import HOST


class _Files(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


class _FileServer(ThreadingHTTPServer):
    request_queue_size = 128  # a page asks for its modules all at once


@contextmanager
def serving(folder):
    """Gives the origin."""
    with _FileServer((HOST, 0), partial(_Files, directory=folder)) as files:
        threading.Thread(target=files.serve_forever).start()
        try:
            yield f"http://{HOST}:{files.server_port}"
        finally:
            files.shutdown()
