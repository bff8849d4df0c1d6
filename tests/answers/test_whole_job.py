"""A number by a dimension, from encrypted reports to answers."""

import json

import pytest

import augshuffle
from augshuffle import CollectorKey, calibrate, pipelines, write_reports
from augshuffle.metrics import Dimension, Metric, Number
from support.tasks import make_reports


def test_run_writes_a_result_that_query_agrees_with(metric_task, results, tmp_path):
    key = CollectorKey.generate()
    metric = Metric(Number((0, 10, 20)), (Dimension("os", ("Linux", "(other)")),))
    task = metric_task(metric, privacy=calibrate(8), key=key)
    cells = [metric.cell(12.5, {"os": "Linux"}, draw / 400) for draw in range(400)]
    write_reports(tmp_path / "reports/all.avro", make_reports(task, cells))
    places = {"reports": tmp_path / "reports", "state": tmp_path / "state", "out": results}
    assert len(pipelines.run(task, key=key, **places).collect.collected) == 1
    assert not pipelines.run(task, key=key, **places).collect.collected

    table = augshuffle.query(results, by="os").drop_columns(["metric", "start", "end", "reports"])
    [summary] = results.rglob("summary.json")
    assert json.loads(summary.read_text())["rows"] == table.to_pylist()
    assert summary.with_name("statistics.csv").exists()
    mean = table.to_pylist()[2]
    assert (mean["os"], mean["statistic"]) == ("Linux", "mean")
    # Each of 6 cells is within 7 of its count, except with a chance below 1e-10.
    assert mean["value"] == pytest.approx(12.5, abs=1)
