"""The command's flags, TLS, and what a running server writes down."""

import http.client
import json
import socket
import ssl

import fastavro
import pytest

from support.avro import FIELDS, avro_bytes, record
from support.commands import invoke
from support.server import HOST, Server, fake_reports, make_certificate, stored
from support.site import snapshot
from support.tasks import HOUR, START


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--kafka localhost:1 --topic t", "either --reports or --kafka"),
        ("--topic t", "--topic needs --kafka"),
        ("--tls-key k", "--tls-key needs --tls-cert"),
        ("--tls-cert absent.pem", "Cannot use the TLS certificate absent.pem"),
        ("--tls-cert task.toml", "do not parse or match"),
        ("--jwt-secret s", "--jwt-secret needs --subjects"),
        ("--subjects s", "--subjects needs --jwt-key or --jwt-secret"),
        ("--jwt-key absent.pem --subjects s", "absent.pem does not exist"),
        ("--cors-origin example.org", "is not an origin"),
        ("--cors-origin https://example.org/page", "is not an origin"),
        ("--late-margin 2h", "no time for reports"),
        ("--timeout 0", "at least 1s"),
        ("--reports task.toml", "is a file"),
    ],
)
def test_wrong_flags_stop_it_before_it_serves(site, monkeypatch, flags, said):
    monkeypatch.chdir(site.root)
    reports = [] if "--reports" in flags else ["--reports", "r"]
    done = invoke("serve", "--task", "task.toml", *reports, "--port", 0, *flags.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert said in done.stderr


def test_a_port_in_use_is_named(site):
    with socket.create_server((HOST, 0)) as taken:
        port = taken.getsockname()[1]
        done = invoke("serve", "--task", site.task_path, "--reports", site.reports, "--port", port)
    assert done.returncode == 2
    assert f"Cannot listen on {HOST}, port {port}" in done.stderr


def test_skew_and_margin_can_be_set(site, serve):
    server = serve("--clock-skew", "1h", "--late-margin", "15m")
    assert "last 300s of each window are refused" in server.output
    assert server.post(fake_reports(site.task, 1, START + HOUR)).status == 200
    server.set_clock(START + HOUR - 300)
    assert server.post(fake_reports(site.task)).problem == "too-late"


def test_tls(site, serve):
    certificate, key = make_certificate(site.root)
    trust = ssl.create_default_context(cafile=certificate)
    server = serve("--tls-cert", certificate, "--tls-key", key, tls=trust)
    reports = fake_reports(site.task)
    assert server.url.startswith("https://")
    assert server.post(reports).status == 200
    assert stored(site.reports) == reports
    plain = http.client.HTTPConnection(HOST, server.port)
    with pytest.raises((ConnectionError, http.client.HTTPException)):
        plain.request("GET", "/healthz")
        plain.getresponse()


def test_nothing_but_the_report_is_written_down(site, serve):
    server, [report] = serve(), fake_reports(site.task)
    server.set_clock(START + 1234)
    server.get("/healthz")  # by now it has said all that it says at the start
    greeting, before = server.output, snapshot(site.root)
    headers = {"User-Agent": "telltale", "X-Forwarded-For": "telltale", "Origin": "http://telltale"}
    body = avro_bytes([vars(report) | {"user": "telltale"}], record(FIELDS | {"user": "string"}))
    answer = server.post(body, "application/avro", headers)
    assert "Access-Control-Allow-Origin" not in answer.headers
    server.post(b"telltale", headers=headers)
    assert b"telltale" not in server.get("/metrics").body
    assert server.stop() == 0
    assert server.output == greeting

    [name] = snapshot(site.root).keys() - before.keys()
    with (site.root / name).open("rb") as file:
        reader = fastavro.reader(file)
        assert list(reader) == [vars(report)]
        assert reader.metadata.keys() == {"avro.schema", "avro.codec"}


def test_json_gives_the_address(site):
    with Server("--task", site.task_path, "--reports", site.reports, "--json") as server:
        assert json.loads(server.output) == {"url": server.url, "task_ids": [site.task.id.hex()]}
