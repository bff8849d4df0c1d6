"""The client seals for the task that it pins, and sends only where it is safe to."""

from dataclasses import replace

import pytest

from augshuffle import AugshuffleError, Client, CollectorKey, InputError
from support.server import Server, make_certificate, stored
from support.tasks import HOUR, START, make_task

ID = "ab" * 32


def test_a_task_is_fetched_by_its_id_once(server, relay, tmp_path):
    task = server.site.task
    for _ in range(2):
        assert Client(server=relay.url, task_id=task.id.hex().upper(), state=tmp_path).task == task
    assert relay.paths == [f"/v1/tasks/{task.id.hex()}"]


@pytest.mark.parametrize("states_the_pinned_id", [False, True])
def test_a_task_with_another_key_is_neither_used_nor_kept(
    server, relay, tmp_path, states_the_pinned_id
):
    task = server.site.task
    other = replace(task, public_key=CollectorKey.generate().public_key)
    file = other.to_toml()
    if states_the_pinned_id:
        file = file.replace(other.id.hex(), task.id.hex())
    relay.script = [(200, {}, file.encode())]
    client = Client(server=relay.url, task_id=task.id.hex(), state=tmp_path)
    with pytest.raises(InputError, match=r"not the pinned|id does not match"):
        client.submit("red")
    assert not relay.uploads
    assert client.submit("red")


def test_a_task_that_the_server_lacks_is_an_error(server, tmp_path):
    with pytest.raises(InputError, match="does not have the task"):
        Client(server=server.url, task_id=ID, state=tmp_path).submit("red")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({}, "Give a task"),
        ({"task": make_task(), "task_id": ID}, "not the pinned"),
        ({"task": make_task(), "task_id": bytes(32)}, "64 hexadecimal digits"),
        ({"server": "https://localhost", "task_id": ID[:8]}, "64 hexadecimal digits"),
        ({"server": "https://localhost", "task_id": ID}, "server and state together"),
    ],
)
def test_wrong_arguments(arguments, said):
    with pytest.raises(InputError, match=said):
        Client(**arguments)


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("http://telemetry.invalid", "no TLS"),
        ("telemetry.invalid", "must be a URL"),
        ("https://telemetry.invalid:port", "must be a URL"),
        ("https://telemetry.invalid/?a=b", "must be a URL"),
        ("https://telemetry.invalid/a b", "must be a URL"),
        ("https://telemetry.invalid\n", "must be a URL"),
    ],
)
def test_a_wrong_url_is_refused_when_the_client_is_made(tmp_path, url, said):
    with pytest.raises(InputError, match=said):
        Client(server=url, task_id=ID, state=tmp_path)


def test_the_server_s_certificate_must_be_trusted(site, monkeypatch):
    certificate, key = make_certificate(site.root)
    flags = ("--reports", site.reports, "--tls-cert", certificate, "--tls-key", key)
    with Server("--task", site.task_path, *flags, now=START) as server:
        arguments = {"server": server.url, "task_id": site.task.id.hex(), "state": site.root}
        with pytest.raises(AugshuffleError, match="not trusted"):
            Client(**arguments).submit("red")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert Client(**arguments).submit("red")
    assert len(stored(site.reports)) == 1


@pytest.mark.parametrize(("value", "item"), [("green", 1), (" BLUE ", 2), ("mauve", 3)])
def test_a_report_holds_the_value_s_item_for_the_window_of_its_time(site, value, item):
    report = Client(site.task_path).report(value, START + HOUR + 5)
    assert (report.task_id, report.window_start) == (site.task.id, START + HOUR)
    assert list(site.opened([report.ciphertext], START + HOUR)) == [item]


@pytest.mark.parametrize(
    ("value", "time", "said"),
    [("mauve", START, "no other item"), (1, START, "no other item"), ("red", START - 1, "before")],
)
def test_what_cannot_be_sealed(value, time, said):
    with pytest.raises(InputError, match=said):
        Client(make_task(items=("red", "green"))).report(value, time)
