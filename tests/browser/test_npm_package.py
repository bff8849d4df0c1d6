"""The packed npm package, installed elsewhere, in Node and in Chromium."""

import json
import shutil
import subprocess
import sys
import unicodedata
from collections import defaultdict
from pathlib import Path

import pytest

from augshuffle import CollectorKey
from augshuffle.metrics import Metric, String
from augshuffle.metrics.labels import fold
from support.server import Server, stored
from support.tasks import HOUR, START, cells_of, make_collection
from support.web import serving

pytestmark = pytest.mark.browser

PACKAGE = Path(__file__).parents[2] / "clients" / "javascript"
KEY, SITE = CollectorKey.generate(), String(64, 2**17, bytes(16))
METRICS = {name: task.metric for name, task in make_collection().tasks.items()}
EDITOR = make_collection(KEY, metrics=METRICS | {"crash_site": Metric(SITE)}, windows=2)
VALUES = {"theme": "DARK", "os": "macOS", "crash_site": " ne\u0301"}
APPLICATION = """
import { Client } from "augshuffle-client";

export async function report(server: string, taskId: string, values: object, state?: string) {
  const options = { server, taskId, ...(state ? { state } : {}) };
  const sent: boolean = await new Client(options).submit(values);
  return sent;
}
"""


def run(*command, cwd, **options):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def application(tmp_path_factory):
    """A TypeScript project that depends on the tarball, compiled and bundled as users do."""
    folder, tools = tmp_path_factory.mktemp("application"), PACKAGE / "node_modules" / ".bin"
    if not tools.is_dir():
        run("npm", "ci", cwd=PACKAGE)
    run("npm", "pack", "--pack-destination", folder, cwd=PACKAGE)
    (folder / "package.json").write_text('{"type": "module", "private": true}')
    run("npm", "install", "--prefer-offline", *folder.glob("*.tgz"), cwd=folder)
    (folder / "app.ts").write_text(APPLICATION)
    run(tools / "tsc", "--strict", "--module", "nodenext", "app.ts", cwd=folder)
    bundling = ["--bundle", "--format=esm", "--external:crypto", "--outfile=web/app.js"]
    run(tools / "esbuild", "app.ts", *bundling, cwd=folder)
    yield folder
    shutil.rmtree(folder)


@pytest.fixture
def start_server(tmp_path):
    EDITOR.save(tmp_path / "collection.toml")
    flags = ("--task", tmp_path / "collection.toml", "--reports", tmp_path / "reports")
    return lambda *more: Server(*flags, *more, now=START)


def in_node(application, program, **options):
    return run("node", "--input-type=module", "-e", program, cwd=application, text=True, **options)


def check_one_report_for_each_metric(reports):
    cells = cells_of(EDITOR, KEY, stored(reports))
    assert cells["theme"] == [1 * 3 + 1]
    assert cells["startup"] == [EDITOR.tasks["startup"].metric.kind.missing_cell]
    [step] = cells["crash_site"]
    assert step in SITE.path("né".encode())


def test_the_packages_own_tests_pass(application):
    """They include the vectors that the Python client must pass too."""
    run("npm", "test", cwd=PACKAGE)


def test_node_reports_once_in_a_window_and_not_past_the_end(application, start_server, tmp_path):
    def report(now):
        given = json.dumps([server.url, EDITOR.id.hex(), VALUES, str(tmp_path / "state")])
        return in_node(
            application,
            f"Date.now = () => {1000 * now}; const {{ report }} = await import('./app.js');"
            f"console.log(await report(...{given}));",
        )

    with start_server() as server:
        runs = [report(now) for now in (START, START + 1, START + 2 * HOUR)]
    assert [done.stdout for done in runs] == ["true\n", "false\n", "false\n"]
    assert "editor ended at 2026-01-01T02:00" in runs[2].stderr
    check_one_report_for_each_metric(tmp_path / "reports")


def test_chromium_sends_a_collection_in_one_request(
    application, start_server, new_device, tmp_path
):
    report = "async (given) => (await import('./app.js')).report(...given)"
    with serving(application / "web") as origin, start_server("--cors-origin", origin) as server:
        page, methods = new_device().new_page(), []
        page.on("request", lambda request: methods.append(request.method))
        page.goto(origin)
        given = [server.url, EDITOR.id.hex(), VALUES]
        assert [page.evaluate(report, given) for _ in range(2)] == [True, False]
    assert methods.count("POST") == 1
    check_one_report_for_each_metric(tmp_path / "reports")


def test_every_character_matches_the_same_others_as_in_python(application):
    """Only characters that this Python's Unicode tables have, as Node's may be newer."""
    characters = map(chr, range(sys.maxunicode + 1))
    labels = [
        f"a{one}" for one in characters if unicodedata.category(one) not in ("Cn", "Cs", "Co")
    ]
    program = """
        import { readFileSync } from "node:fs";
        import { fold } from "./node_modules/augshuffle-client/dist/metrics/labels.js";
        console.log(JSON.stringify(JSON.parse(readFileSync(0, "utf8")).map(fold)));
    """
    folded = json.loads(in_node(application, program, input=json.dumps(labels)).stdout)

    def matching(keys):
        groups = defaultdict(set)
        for label, key in zip(labels, keys, strict=True):
            groups[key].add(label)
        return set(map(frozenset, groups.values()))

    assert not matching(folded) ^ matching(map(fold, labels))
