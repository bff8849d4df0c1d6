"""A server for a collection: one request from a device, and an end that the server enforces."""

import json
from dataclasses import replace

import jwt
import pytest

from augshuffle.ingest.admission import Admission
from augshuffle.ingest.problems import Problem, RefusalError
from augshuffle.reports.blocks import into_blocks
from augshuffle.task import Collection, Task
from support.server import Server, fake_reports, stored
from support.tasks import HOUR, START, make_collection

SECRET = "0123456789abcdef" * 4
COLLECTION = make_collection(windows=6)
LAST, END = START + 5 * HOUR, START + 6 * HOUR


@pytest.fixture(scope="module")
def _server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("collection")
    COLLECTION.save(folder / "collection.toml")
    (folder / "secret").write_text(SECRET)
    places = "--task", folder / "collection.toml", "--reports", folder / "reports"
    tokens = "--jwt-secret", folder / "secret", "--subjects", folder / "subjects"
    with Server(*places, *tokens, "--json", now=END) as server:
        server.reports = folder / "reports"
        yield server


@pytest.fixture
def server(_server):
    _server.set_clock(START)
    return _server


def one_for_each_metric(window_start=START):
    return [fake_reports(task, 1, window_start)[0] for task in COLLECTION.tasks.values()]


def post(server, subject, reports):
    token = jwt.encode({"sub": subject, "exp": 2**33}, SECRET, "HS256")
    return server.post(reports, headers={"Authorization": f"Bearer {token}"})


def test_the_collection_and_each_of_its_tasks_are_served_by_id(server):
    assert Collection.from_toml(server.get(f"/v1/tasks/{COLLECTION.id.hex()}").body) == COLLECTION
    for task in COLLECTION.tasks.values():
        assert Task.from_toml(server.get(f"/v1/tasks/{task.id.hex()}").body) == task


def test_it_names_the_collection_and_warns_once_that_it_has_ended(server):
    facts = json.loads(server.output.splitlines()[-1])
    assert facts["collection_ids"] == [COLLECTION.id.hex()]
    assert facts["task_ids"] == [task.id.hex() for task in COLLECTION.tasks.values()]
    assert server.output.count("ended at 2026-01-01T06:00") == 1


def test_a_token_allows_one_report_for_each_metric_and_window(server):
    first, second = one_for_each_metric(), one_for_each_metric()
    for resent in (first, first, first[1:]):
        assert post(server, "ada", resent).json() == {"accepted": len(resent)}
    assert post(server, "ada", [first[0], second[1]]).problem == "already-reported"
    assert set(first + second) & set(stored(server.reports)) == set(first)
    assert post(server, "grace", second).status == 200


def test_a_refused_request_uses_up_no_metric(server):
    theme, startup = one_for_each_metric()
    assert post(server, "edsger", [startup]).status == 200
    assert post(server, "edsger", one_for_each_metric()).problem == "already-reported"
    assert post(server, "edsger", [theme, startup]).status == 200


def test_a_report_under_the_collections_own_id_is_refused(server):
    report = replace(one_for_each_metric()[0], task_id=COLLECTION.id)
    assert post(server, "alan", [report]).problem == "unknown-task"


@pytest.mark.parametrize("now", [START, END - 1, END, END + 365 * 24 * HOUR])
def test_a_window_past_the_end_is_refused_whatever_the_clock_says(server, now):
    server.set_clock(now)
    reports = one_for_each_metric(END)
    answer = post(server, "barbara", reports)
    assert (answer.status, answer.problem) == (410, "task-ended")
    assert {group["type"] for group in answer.json()["rejected"]} == {answer.json()["type"]}
    assert not set(reports) & set(stored(server.reports))


def test_a_collection_ends_where_a_successor_that_is_served_starts():
    later = make_collection(start=LAST, windows=1)
    successor = Collection.of(later.name, later.budget, later.tasks.values(), COLLECTION.id)
    admission = Admission([COLLECTION, successor], 0, None)
    admission.check(list(into_blocks(one_for_each_metric(LAST - HOUR))), LAST)
    for task in successor.tasks.values():
        admission.check(list(into_blocks(fake_reports(task, 1, LAST))), LAST)
    for report in one_for_each_metric(LAST):
        with pytest.raises(RefusalError) as refused:
            admission.check(list(into_blocks([report])), LAST)
        assert refused.value.problem is Problem.TASK_ENDED


def test_the_last_window_keeps_its_grace(server):
    server.set_clock(END + 60)
    assert post(server, "donald", one_for_each_metric(LAST)).status == 200
    server.set_clock(END + 600)
    assert post(server, "john", one_for_each_metric(LAST)).problem == "too-late"


@pytest.mark.parametrize("window_start", [END + 1, START * 1000])
def test_a_mistaken_time_does_not_tell_a_client_to_stop_for_good(server, window_start):
    assert post(server, "niklaus", one_for_each_metric(window_start)).problem == "wrong-window"
