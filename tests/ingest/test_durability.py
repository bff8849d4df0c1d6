"""An acknowledged report reaches the next shuffle, whatever befalls the server or its disk."""

import http.client
import resource
import select
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import fastavro
import pytest

from augshuffle import Report
from augshuffle.ingest.journal import JournalSink
from augshuffle.reports.blocks import into_blocks
from augshuffle.storage import locate
from support.server import Answer, fake_reports, json_body, stored, upload, wait_for
from support.tasks import HOUR, START

DUE = START + HOUR + 600


def in_finished_files(folder):
    """As fastavro alone reads them. Any other file in the folder fails the test."""
    reports = []
    for path in folder.iterdir():
        assert path.suffix == ".avro"
        with path.open("rb") as file:
            reports += [Report(**record) for record in fastavro.reader(file)]
    return reports


def kill_under_load(server, task):
    """Gives the reports that were acknowledged."""
    acknowledged = []

    def keep_sending():
        with suppress(OSError, http.client.HTTPException):
            while server.post(reports := fake_reports(task, 3)).status == 200:
                acknowledged.extend(reports)

    with ThreadPoolExecutor(4) as pool:
        senders = [pool.submit(keep_sending) for _ in range(4)]
        try:
            wait_for(lambda: len(acknowledged) >= 150)
        finally:
            server.kill()
    for sender in senders:
        sender.result()
    return acknowledged


@pytest.mark.parametrize("restart", [False, True])
def test_a_shuffle_sees_all_that_a_killed_server_acknowledged(site, serve, restart):
    acknowledged = kill_under_load(serve(), site.task)
    [journal] = site.reports.glob("*.avro.open")
    with journal.open("ab") as file:
        file.write(b"\x02\xac\x01" + site.task.id)  # a block that the kill cut short
    if restart:
        serve()
        assert set(acknowledged) <= set(in_finished_files(site.reports))
    assert not site.shuffle().problems
    assert {report.ciphertext for report in acknowledged} <= set(site.batch())


def test_a_journal_torn_at_any_byte_keeps_its_earlier_blocks(site):
    first, second = fake_reports(site.task, 2)
    with closing(JournalSink(locate(site.reports), HOUR)) as sink:
        sink.write(list(into_blocks([first])))
        [journal] = site.reports.iterdir()
        synced = journal.stat().st_size
        sink.write(list(into_blocks([second])))
        whole = journal.read_bytes()
    cuts = [whole[:size] for size in range(synced, len(whole))]
    for torn in [*cuts, whole[:synced] + bytes(4096)]:  # a power cut can leave zeros
        journal.with_suffix("").unlink()
        journal.write_bytes(torn)
        assert stored(site.reports) == [first]
        JournalSink(locate(site.reports), HOUR)
        assert in_finished_files(site.reports) == [first]


def test_a_starting_server_leaves_a_live_journal_alone(site):
    reports = fake_reports(site.task, 2)
    with closing(JournalSink(locate(site.reports), HOUR)) as live:
        live.write(list(into_blocks(reports[:1])))
        JournalSink(locate(site.reports), HOUR)
        assert not list(site.reports.glob("*.avro"))
        live.write(list(into_blocks(reports[1:])))
    assert in_finished_files(site.reports) == reports


@pytest.mark.parametrize(
    ("seconds", "size", "files"), [(HOUR, 1 << 20, 1), (0, 1 << 20, 6), (HOUR, 10_000, 3)]
)
def test_a_file_is_finished_by_age_or_size(site, seconds, size, files):
    with closing(JournalSink(locate(site.reports), seconds, size)) as sink:
        for _ in range(6):
            sink.write(list(into_blocks(fake_reports(site.task, 100))))
    assert len(list(site.reports.iterdir())) == files
    assert len(in_finished_files(site.reports)) == 600


def test_an_idle_server_finishes_its_file_and_a_stopped_one_too(site, serve):
    server, (first, second) = serve("--file-age", "1s"), fake_reports(site.task, 2)
    server.post([first])
    wait_for(lambda: list(site.reports.glob("*.avro")))
    server.post([second])
    assert server.stop() == 0
    assert set(in_finished_files(site.reports)) == {first, second}


def test_answers_wait_for_the_sync_and_waiting_requests_share_the_next(site, serve, disk):
    server = serve(prelude=disk.prelude)
    server.post(fake_reports(site.task))
    disk.stall()
    connections = [server.send(upload(json_body(fake_reports(site.task))))]
    disk.wait_for_sync()
    held_by_one = server.metric("held_bytes")
    connections += [server.send(upload(json_body(fake_reports(site.task)))) for _ in range(19)]
    wait_for(lambda: server.metric("held_bytes") == 20 * held_by_one)
    assert not select.select(connections, [], [], 0)[0]
    disk.resume()
    assert {Answer.read(connection).status for connection in connections} == {200}
    assert server.metric("write_seconds_count") == 3
    assert len(stored(site.reports)) == 21


def test_a_write_that_stalls_into_the_release_is_not_acknowledged(site, serve, disk):
    server = serve(prelude=disk.prelude)
    disk.stall()
    connection = server.send(upload(json_body(fake_reports(site.task))))
    disk.wait_for_sync()
    server.set_clock(DUE - 5)
    disk.resume()
    assert Answer.read(connection).problem == "too-late"


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="it limits another process's files")
def test_a_full_disk_gives_503_until_there_is_room(site, serve):
    server, before, during = serve(), fake_reports(site.task), fake_reports(site.task, 100)
    server.post(before)
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (4096, usual[1]))
    for _ in ("an append", "a new journal"):
        answer = server.post(during)
        assert (answer.problem, answer.headers["Retry-After"]) == ("storage-failed", "2")
    assert server.get("/healthz").status == 503
    assert server.output.count("reports cannot be stored") == 1
    assert in_finished_files(site.reports) == before

    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, usual)
    assert server.post(during).status == 200
    assert server.get("/healthz").status == 200
    assert set(stored(site.reports)) == {*before, *during}


@pytest.mark.parametrize(
    "remove",
    [lambda journal: journal.unlink(), lambda journal: journal.rename(journal.parents[1] / "old")],
    ids=["deleted", "moved away"],
)
def test_a_write_to_a_journal_that_is_gone_fails(site, remove):
    reports = fake_reports(site.task)
    with closing(JournalSink(locate(site.reports), HOUR)) as sink:
        sink.write(list(into_blocks(fake_reports(site.task))))
        remove(next(site.reports.iterdir()))
        with pytest.raises(FileNotFoundError):
            sink.write(list(into_blocks(reports)))
        sink.write(list(into_blocks(reports)))
    assert in_finished_files(site.reports) == reports
