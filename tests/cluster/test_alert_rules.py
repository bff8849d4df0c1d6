"""The real promtool, on what `status --prometheus` prints and on examples/alerts.yml."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from augshuffle import Schedule, times
from support.commands import invoke
from support.site import Site
from support.tasks import HOUR, START

pytestmark = pytest.mark.cluster

RULES = Path(__file__).parents[2] / "examples" / "alerts.yml"


def promtool(*arguments, **options):
    ended = subprocess.run(["promtool", *arguments], capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stdout + ended.stderr


def assert_firing(site, alerts):
    """Prometheus's clock starts at 0 in a test, so the gauges' times are moved there."""
    text = invoke("status", "--state", site.state, "--reports", site.reports, "--prometheus").stdout
    promtool("check", "metrics", input=text)
    series = [
        {"series": name, "values": f"{float(value) - times.now() * ('timestamp' in name)}+0x30"}
        for name, value in re.findall(r"(?m)^(augshuffle\S+) (\S+)$", text)
    ]
    firing = {
        "expr": "count by (alertname) (ALERTS)",
        "eval_time": "20m",
        "exp_samples": [{"labels": f'{{alertname="Augshuffle{x}"}}', "value": 1} for x in alerts],
    }
    test = {"interval": "1m", "input_series": series, "promql_expr_test": [firing]}
    (site.root / "test.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": [test]}))
    promtool("test", "rules", site.root / "test.yml")


def test_the_rules_are_valid_and_fire_on_our_gauges(tmp_path, monkeypatch):
    promtool("check", "rules", RULES)
    site = Site(tmp_path, window=Schedule(START, HOUR, count=400))
    monkeypatch.setattr(times, "now", lambda: START + 2 * HOUR)
    site.add([0] * 5)
    site.shuffle()
    assert_firing(site, [])

    monkeypatch.setattr(times, "now", lambda: START + 100 * HOUR)
    site.add([0]), site.add([0], START + HOUR)
    always = ["ReportsLate", "NoReports", "TaskEnding"]
    assert_firing(site, [*always, "WindowOverdue"])
    (site.reports / "torn.avro").write_bytes(b"Obj")
    assert_firing(site, [*always, "WindowHeld", "ReportFileBlocking"])
