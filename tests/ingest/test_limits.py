"""No client can take up the server's memory, or a connection for ever."""

from contextlib import suppress

import pytest

from augshuffle.ingest.memory import MemoryLimit
from augshuffle.ingest.problems import RefusalError
from support.avro import avro_bytes
from support.server import Answer, fake_reports, json_body, stored, upload, wait_for

AVRO, JSON = "application/avro", "application/json"
MIB = 1 << 20
MAX_BODY = 2 * MIB
HEALTH = b"GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n"


def until_closed(connection):
    received = b""
    with suppress(ConnectionResetError):
        while piece := connection.recv(1 << 16):
            received += piece
    return received


@pytest.mark.parametrize(("media_type", "limit"), [(AVRO, MAX_BODY), (JSON, MIB)])
def test_an_oversized_body_is_refused_before_it_is_sent(server, media_type, limit):
    answer = Answer.read(server.send(upload(b"", length=limit + 1, media_type=media_type)))
    assert (answer.status, answer.problem) == (413, "too-large")
    assert server.post(bytes(limit), media_type).problem == "malformed"


def test_a_client_that_asks_first_is_not_told_to_continue(server):
    connection = server.send(upload(b"", "Expect: 100-continue", length=MIB + 1))
    assert until_closed(connection).startswith(b"HTTP/1.1 413")


def test_a_client_that_sends_it_all_anyway_still_gets_the_answer(server):
    assert server.post(bytes(4 * MAX_BODY), AVRO).problem == "too-large"


def test_a_chunked_body_is_refused_as_it_passes_the_limit(server):
    head = upload(b"").replace(b"Content-Length: 0", b"Transfer-Encoding: chunked")
    unfinished = head + b"%x\r\n" % (2 * MIB) + bytes(MIB + 1)
    assert Answer.read(server.send(unfinished)).problem == "too-large"


def test_the_limit_holds_after_decompression(server):
    records = [vars(fake_reports(server.task)[0])] * (MAX_BODY // 80)
    body = avro_bytes(records, codec="deflate")
    assert len(body) < MAX_BODY // 20
    assert server.post(body, AVRO).problem == "too-large"


@pytest.mark.parametrize(
    "head",
    [
        b"GET /" + b"a" * 33_000,
        HEALTH[:-2] + b"A: " + b"a" * 33_000,
        HEALTH[:-2] + b"A: a\r\n" * 101 + b"\r\n",
        b"CONNECT /healthz HTTP/1.1\r\n\r\n",
        b"not HTTP\r\n\r\n",
    ],
    ids=["long path", "long header", "many headers", "connect", "not HTTP"],
)
def test_an_unreasonable_head_ends_the_connection(server, head):
    assert until_closed(server.send(head)).startswith(b"HTTP/1.1 400")


def test_pipelined_requests_do_not_queue_without_end(server):
    assert until_closed(server.send(HEALTH * 100)).count(b"HTTP/1.1 200") < 100


def test_slow_clients_are_dropped(site, serve):
    server, body = serve("--timeout", "1s"), json_body(fake_reports(site.task))
    silent, half_a_head = server.send(b""), server.send(HEALTH[:-2])
    half_a_body = server.send(upload(body)[:-1])
    assert until_closed(silent) == until_closed(half_a_head) == b""
    answer = Answer.read(half_a_body)
    assert (answer.status, answer.problem) == (408, "too-slow")
    assert until_closed(half_a_body) == b""
    assert not stored(site.reports)


def test_connections_past_the_limit_are_told_to_return(serve):
    server = serve("--max-connections", 2)
    held = [server.send(HEALTH) for _ in range(2)]
    assert [Answer.read(connection).status for connection in held] == [200, 200]
    answer = server.get("/healthz")
    assert (answer.status, answer.problem) == (503, "overloaded")
    assert answer.headers["Retry-After"] == "1"
    for connection in held:
        connection.close()

    def is_served():
        with suppress(ConnectionError):
            return server.get("/healthz").status == 200

    wait_for(is_served)


def test_bulk_uploads_past_the_memory_limit_wait_and_devices_do_not(site, serve):
    server = serve()
    unfinished = upload(bytes(15 * MIB), length=16 * MIB, media_type=AVRO)
    held = [server.send(unfinished) for _ in range(3)]
    wait_for(lambda: server.metric("held_bytes") > 45 * MIB)
    answer = Answer.read(server.send(unfinished))
    assert (answer.problem, answer.headers["Retry-After"]) == ("overloaded", "1")
    assert server.post(fake_reports(site.task)).status == 200
    for connection in held:
        connection.close()
    wait_for(lambda: server.metric("held_bytes") == 0)


def test_small_requests_too_have_a_limit():
    memory = MemoryLimit(40_000)
    with memory.share(), memory.share(), pytest.raises(RefusalError), memory.share():
        pass
    assert memory.held == 0
