"""Every folder as an s3:// URL, against moto's server on loopback."""

import json
import logging
import secrets
from concurrent.futures import ThreadPoolExecutor

import boto3
import pytest
from moto.server import ThreadedMotoServer

from augshuffle import AugshuffleError, write_reports
from augshuffle.release import delivery
from augshuffle.storage import conditional, locate, objects
from support.commands import invoke
from support.faulty_store import FaultyStore
from support.server import Server
from support.tasks import START, make_reports


@pytest.fixture(scope="module")
def endpoint():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(endpoint, monkeypatch):
    settings = {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ALLOW_HTTP": "true",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    name = f"test-{secrets.token_hex(4)}"
    boto3.client("s3", endpoint_url=endpoint).create_bucket(Bucket=name)
    return f"s3://{name}"


def succeeds(*arguments):
    ended = invoke(*arguments, "--json")
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)


def contents(url):
    return {entry.name: (locate(url) / entry.name).read() for entry in locate(url).files()}


def test_the_whole_job_runs_on_urls_and_recovers(site, bucket, monkeypatch):
    task, state = ("--task", site.task_path), ("--state", f"{bucket}/state")
    reports, batches = ("--reports", f"{bucket}/reports"), f"{bucket}/batches"
    shuffle = "shuffle", *task, *reports, *state, "--out", batches
    (site.root / "values.txt").write_text("red\n" * 300)
    assert "not approved" in invoke(*shuffle).stderr
    succeeds("approve", *task, *state)
    succeeds(
        "encrypt", site.root / "values.txt", *task, "--time", "2026-01-01", "--out", reports[1]
    )
    with Server(*task, *reports, now=START) as server:
        assert server.post(make_reports(site.task, [1] * 7)).status == 200

    with monkeypatch.context() as crashed:
        crashed.setattr(delivery, "publish", lambda *_: None)
        assert succeeds(*shuffle)["account"]["accepted"] == 307
    assert [window["reports"] for window in succeeds(*shuffle)["republished"]] == [307]
    published = contents(batches)
    assert not succeeds(*shuffle)["released"]

    key = "--key", site.key_path
    succeeds("collect", *task, *key, "--batches", batches, "--out", f"{bucket}/results")
    [summary] = (data for name, data in contents(f"{bucket}/results").items() if "summary" in name)
    assert json.loads(summary)["rows"][0]["count"] == pytest.approx(300, abs=54)  # chance 1e-11
    assert invoke("query", f"{bucket}/results", "--out", f"{bucket}/answer.json").returncode == 0
    [red, *_] = json.loads(locate(f"{bucket}/answer.json").read())
    assert red["count"] == round(json.loads(summary)["rows"][0]["count"], 2)

    assert succeeds("status", *state, *reports)["tasks"][0]["released_windows"] == 1
    assert len(succeeds("prune", *state, *reports, "--retention", "0")["report_files"]) == 2
    assert {name.split("/")[0] for name in contents(f"{state[1]}/{site.task.label}")} == {
        *("approval.json", "task.toml", "catalog.json", "ledger", "delivered")
    }
    assert contents(batches) == published


def test_a_create_is_the_stores_own_conditional_one(bucket):
    record = locate(f"{bucket}/ledger/window.json")
    assert record.create(b"first")
    with ThreadPoolExecutor(4) as pool:
        assert not any(pool.map(record.create, [b"later"] * 4))
    assert record.read() == b"first"


def test_a_prefix_is_not_its_neighbours_and_odd_names_survive(bucket):
    for name in ("in/dt=2026-01-01/a b+%é.avro", "in/.hidden", "input/c.avro"):
        locate(f"{bucket}/{name}").write(b"0123456789")
    assert contents(f"{bucket}/in/") == {"dt=2026-01-01/a b+%é.avro": b"0123456789"}
    with locate(f"{bucket}/input/c.avro").open() as file:
        assert (file.seek(7), file.read()) == (7, b"789")
    locate(f"{bucket}/in").clear()
    assert list(contents(bucket)) == ["input/c.avro"]


def test_encrypt_reads_a_prefix_or_a_pattern(site, bucket):
    parts = {"a=1/0.csv": b"c\nred\n", "a=2/0.csv": b"c\nred\nblue\n", "_SUCCESS": b"{}"}
    for name, content in parts.items():
        (locate(f"{bucket}/out") / name).write(content)
    flags = "--column", "c", "--task", site.task_path, "--out", site.reports
    for where, reports in {"out": 3, "out/": 3, "**/*.csv": 3, "out/a=[2-9]": 2}.items():
        assert succeeds("encrypt", f"{bucket}/{where}", *flags)["reports"] == reports
    assert "does not exist" in invoke("encrypt", f"{bucket}/ou", *flags).stderr


def test_a_missing_bucket_is_an_error_and_not_an_empty_folder(bucket):
    with pytest.raises((AugshuffleError, FileNotFoundError), match="mistyped"):
        locate(f"{bucket}-mistyped/reports").files()


@pytest.fixture
def faulty(endpoint, bucket, monkeypatch):
    """The same bucket, through a proxy."""
    monkeypatch.setattr(conditional, "_PAUSES_SECONDS", (0, 0))
    with FaultyStore(endpoint) as proxy:
        monkeypatch.setenv("AWS_ENDPOINT_URL", proxy.endpoint)
        yield proxy


def once_for_each_create(fault):
    seen = set()

    def choose(method, path, is_create):
        is_first = is_create and path not in seen
        seen.update([path] * is_create)
        return fault if is_first else None

    return choose


@pytest.mark.parametrize("fault", ["conflict", "fail after", "hang up after"])
def test_a_doubtful_answer_to_a_create_neither_loses_nor_doubles(site, bucket, faulty, fault):
    faulty.choose = once_for_each_create(fault)
    task, state = ("--task", site.task_path), ("--state", f"{bucket}/state")
    (values := site.root / "values.txt").write_text("red\n" * 30)
    succeeds("approve", *task, *state)
    encrypted = succeeds("encrypt", values, *task, "--time", "2026-01-01", "--out", f"{bucket}/in")
    assert (encrypted["written"], encrypted["reports"]) == (True, 30)
    shuffled = succeeds(
        "shuffle", *task, *state, "--reports", f"{bucket}/in", "--out", f"{bucket}/out"
    )
    assert [window["reports"] for window in shuffled["released"]] == [30]
    assert not shuffled["republished"]


def test_a_conflict_that_never_ends_is_an_error(bucket, faulty):
    faulty.choose = lambda method, path, is_create: "conflict" if is_create else None
    with pytest.raises(AugshuffleError, match="has not stored it"):
        locate(f"{bucket}/record").create(b"data")


@pytest.mark.parametrize("theirs", [b"dat", b"data and more", b"date", b""])
def test_an_object_with_other_bytes_is_not_taken_for_ours(bucket, monkeypatch, theirs):
    monkeypatch.setattr(conditional, "_COMPARED_BYTES", 4)
    locate(f"{bucket}/record").write(theirs)
    assert not locate(f"{bucket}/record").create(b"data")


def test_a_large_upload_is_given_longer_than_the_usual_limit(bucket, faulty, monkeypatch):
    monkeypatch.setenv("AWS_TIMEOUT", "100ms")  # it stands for the usual 30 seconds
    monkeypatch.setattr(objects, "_SPOOLED_BYTES", 1000)
    monkeypatch.setattr(conditional, "_holds", lambda *_: pytest.fail("The upload timed out"))
    faulty.choose = lambda method, path, is_create: 0.5
    assert locate(f"{bucket}/large").create(bytes(1 << 20))


def test_a_report_file_that_is_deleted_once_it_is_open_has_vanished(site, bucket, monkeypatch):
    def delete_then_read(location, start, end):
        location.delete()
        return read_range(location, start, end)

    write_reports(f"{bucket}/reports/a.avro", make_reports(site.task, [0]))
    read_range = objects.ObjectLocation.read_range
    monkeypatch.setattr(objects.ObjectLocation, "read_range", delete_then_read)
    assert [file.name for file in site.shuffle(reports=f"{bucket}/reports").missing] == ["a.avro"]
