"""A device that reports a whole collection."""

import json

import pytest

from augshuffle import AugshuffleError, Client, CollectorKey, InputError
from support.server import Server, stored
from support.tasks import HOUR, START, cells_of, make_collection

KEY = CollectorKey.generate()
EDITOR = make_collection(KEY, windows=3)
THEME, STARTUP = EDITOR.tasks["theme"], EDITOR.tasks["startup"]


@pytest.fixture(scope="module")
def _common_server(tmp_path_factory):
    root = tmp_path_factory.mktemp("collection")
    EDITOR.save(root / "collection.toml")
    with Server("--task", root / "collection.toml", "--reports", root / "reports", now=START) as it:
        it.reports = root / "reports"
        yield it


@pytest.fixture
def start_client(relay, tmp_path):
    return lambda: Client(server=relay.url, task_id=EDITOR.id.hex(), state=tmp_path)


def test_every_metric_goes_in_one_request_with_missing_ones_as_missing(server, relay, start_client):
    before = set(stored(server.reports))
    assert start_client().submit({"theme": "DARK", "os": "macOS"}) is True
    assert start_client().submit({"theme": "light", "startup": 5}) is False
    assert len(relay.uploads) == 1
    cells = cells_of(EDITOR, KEY, set(stored(server.reports)) - before)
    assert cells == {"theme": [1 * 3 + 1], "startup": [STARTUP.metric.kind.missing_cell]}


def test_the_same_bytes_are_resent_together(relay, start_client):
    assert start_client().task == EDITOR
    relay.script = ["lose answer"] * 100
    with pytest.raises(AugshuffleError, match="Gave up"):
        start_client().submit({"startup": 100}, timeout=1)
    relay.script = []
    assert start_client().submit({}) is False
    [upload] = set(relay.uploads)
    assert len(json.loads(upload)) == 2


@pytest.mark.parametrize("device_hour", [3, 1000])
def test_past_the_end_nothing_is_sent(relay, start_client, clock, caplog, device_hour):
    clock.now = START + device_hour * HOUR
    assert start_client().submit({"theme": "dark"}) is False
    assert not relay.uploads
    assert "editor has ended" in caplog.text
    with pytest.raises(InputError, match="ended at 2026-01-01T03:00:00Z"):
        start_client().reports({})


def test_a_server_s_word_that_it_has_ended_is_final(relay, start_client, caplog):
    assert start_client().task == EDITOR
    relay.script = [(410, {}, b'{"type": "urn:augshuffle:problem:task-ended"}')]
    assert [start_client().submit({}) for _ in range(2)] == [False, False]
    assert len(relay.uploads) == 1
    assert "editor has ended" in caplog.text


@pytest.mark.parametrize(
    ("pinned", "value", "by", "said"),
    [
        (
            EDITOR,
            {"them": "dark"},
            None,
            "no metric or dimension 'them'. It has: os, startup, theme",
        ),
        (EDITOR, "dark", None, "give a dict"),
        (THEME, "dark", ["os"], "must be a dict"),
        (THEME, "dark", {"country": "JP"}, "no dimension 'country'"),
    ],
)
def test_a_wrong_name_is_the_programmer_s_error(pinned, value, by, said):
    with pytest.raises(InputError, match=said):
        Client(pinned).reports(value, START, by=by)


def test_a_task_takes_its_labels_in_by():
    report = Client(THEME).report("light", START, by={"os": "macOS"})
    assert cells_of(EDITOR, KEY, [report]) == {"theme": [3], "startup": []}
