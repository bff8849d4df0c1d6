"""The browser client agrees with Python on ids and ciphertexts, and keeps a client's rules."""

import base64
import json
from dataclasses import replace

import jwt
import pytest
from playwright.sync_api import Error

from augshuffle import CollectorKey, Privacy, calibrate
from augshuffle.mechanisms.laws import WeightTable
from support.server import stored
from support.site import Site
from support.tasks import HOUR, START, make_task

pytestmark = pytest.mark.browser

SUBMIT = """async ([server, taskId, value, options]) => {
    const { Client } = await import("./client/client.js");
    return new Client({ server, taskId }).submit(value, options);
}"""
CONSTRUCT = """async (server) => {
    const { Client } = await import("./client/client.js");
    new Client({ server, taskId: "0".repeat(64) });
}"""
SEAL = """async ([toml, id, value, windowStart]) => {
    const { Task } = await import("./client/task.js");
    return (await Task.pinned(toml, id)).seal(value, windowStart);
}"""


@pytest.fixture
def open_tab(origin, new_device):
    """By default, on one and the same device."""
    usual = new_device()

    def open_(device=usual):
        page = device.new_page()
        page.goto(origin)
        return page

    return open_


def submit(page, server, task, value="red", **options):
    return page.evaluate(SUBMIT, [server.url, task.id.hex(), value, options])


def seal(page, task, value, toml=None):
    report = page.evaluate(SEAL, [toml or task.to_toml(), task.id.hex(), value, START])
    return base64.b64decode(report["ciphertext"])


def misbehave(page, *steps):
    """Each upload takes the next step, and later ones go through. Gives the list of uploads."""
    uploads, script = [], iter(steps)

    def handle(route):
        uploads.append(route.request.post_data)
        next(script, lambda route: route.continue_())(route)

    page.route("**/v1/reports", handle)
    return uploads


def lose_answer(route):
    route.fetch()
    route.abort()


def answer_with(status):
    headers = {"Access-Control-Allow-Origin": "*"}
    return lambda route: route.fulfill(status=status, headers=headers, body="<p>A web page")


def test_ids_agree_for_every_kind_of_field(open_tab):
    page, awkward = open_tab(), ("red", 'a "b"\\\n\t\x7f', "\ufeff日本語 🦊", "1.0")
    tasks = [
        make_task(items=awkward),
        make_task(privacy=calibrate(0.3, mechanism="sbin")),
        make_task(privacy=calibrate(1.0, mechanism="s1geo")),
        make_task(privacy=Privacy(1.0, 0.9, "table", 1.0, WeightTable((2**63 - 1,) * 8))),
    ]
    for task in tasks:
        assert len(seal(page, task, "red")) == 52


@pytest.mark.parametrize("suite", ["x25519", "p256"])
def test_python_opens_what_the_browser_seals(tmp_path, open_tab, suite):
    site, page = Site(tmp_path, suite=suite, items=("red", "café", "(other)")), open_tab()
    values = ["red", " cafe\u0301 ", "mauve", "red"]
    ciphertexts = [seal(page, site.task, value) for value in values]
    assert list(site.opened(ciphertexts)) == [0, 1, 2, 0]
    assert len(set(ciphertexts)) == 4


def test_what_cannot_be_sealed(open_tab):
    page, task = open_tab(), make_task(items=("red", "green"))
    other = replace(task, public_key=CollectorKey.generate().public_key)
    with pytest.raises(Error, match="not the pinned"):
        seal(page, task, "red", other.to_toml().replace(other.id.hex(), task.id.hex()))
    with pytest.raises(Error, match="no other item"):
        seal(page, task, "mauve")
    with pytest.raises(Error, match="x25519 and p256 only"):
        seal(page, make_task(CollectorKey.generate("mlkem768-x25519")), "red")
    with pytest.raises(Error, match="no TLS"):
        page.evaluate(CONSTRUCT, "http://telemetry.invalid")


def test_the_same_bytes_are_resent_until_the_server_answers(site, serve, open_tab):
    server, page = serve(site), open_tab()
    uploads = misbehave(page, lose_answer, answer_with(503), answer_with(200))
    with pytest.raises(Error, match="did not acknowledge"):
        submit(page, server, site.task, "green")
    page.reload()
    assert submit(page, server, site.task, "red") is False
    assert submit(page, server, site.task, "red") is False
    assert uploads == [uploads[0]] * 4
    [report] = set(stored(site.reports))
    assert list(site.opened([report.ciphertext])) == [1]


def test_an_unsent_report_goes_with_the_next_unless_it_is_due(site, serve, open_tab):
    server, page = serve(site), open_tab()
    uploads = misbehave(page, answer_with(400), answer_with(400))
    for window in (START, START + HOUR):
        page.evaluate(f"now = {window + 600}")
        with pytest.raises(Error, match="status 400"):
            submit(page, server, site.task)
    page.evaluate(f"now = {START + 2 * HOUR}")
    server.set_clock(START + 2 * HOUR)
    assert submit(page, server, site.task) is True
    assert [json.loads(one)["window_start"] - START for one in uploads] == [0, HOUR, HOUR, 2 * HOUR]


def test_racing_tabs_make_one_report(site, serve, open_tab):
    server, tabs = serve(site), [open_tab() for _ in range(3)]
    for tab in tabs:
        arguments = [server.url, site.task.id.hex(), "red", {}]
        tab.evaluate(f"(given) => {{ globalThis.outcome = ({SUBMIT})(given) }}", arguments)
    assert sorted(tab.evaluate("outcome") for tab in tabs) == [False, False, True]
    assert len(set(stored(site.reports))) == 1


def test_a_wrong_clock_is_an_error(site, serve, open_tab):
    server, page = serve(site), open_tab()
    server.set_clock(START - HOUR)
    with pytest.raises(Error, match=r"Gave up.*has not begun"):  # at once, given its Retry-After
        submit(page, server, site.task, timeoutMs=1_000_000)
    server.set_clock(START + 2 * HOUR)
    with pytest.raises(Error, match="closed the present window"):
        submit(page, server, site.task)


def test_a_token_stands_for_one_report(site, serve, open_tab, new_device):
    (site.root / "secret").write_text(secret := "s" * 32)
    server = serve(site, "--jwt-secret", site.root / "secret", "--subjects", site.root / "subjects")
    token = jwt.encode({"sub": "ada", "exp": 2**33}, secret)
    assert submit(open_tab(), server, site.task, token=token) is True
    assert submit(open_tab(new_device()), server, site.task, token=token) is False
    assert len(stored(site.reports)) == 1
