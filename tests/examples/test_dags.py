"""The example DAGs, in real Airflow."""

import shutil

import pytest

import augshuffle
from support.airflow import Airflow
from support.site import snapshot
from support.tasks import START

pytestmark = pytest.mark.airflow


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    return Airflow(tmp_path_factory.mktemp("airflow"))


def parties(root):
    """Each party's DAG and Variables, with reports in a window that is due and one that is open."""
    made = augshuffle.init(root / "os", items=["Linux", "BSD"], epsilon=1, start=START)
    augshuffle.approve(made.task, state=root / "state")
    for time in (START, "now"):
        augshuffle.encrypt(["Linux"] * 300, task=made.task, out=root / "reports", time=time)
    shared = {"task": made.task_file, "batches": root / "batches"}
    return (
        ("shuffler", shared | {"reports": root / "reports", "state": root / "state"}),
        ("collector", shared | {"key": made.key_file, "results": root / "results"}),
    )


def test_a_window_is_released_and_collected_once(airflow, tmp_path):
    shuffler, collector = parties(tmp_path)
    states, log = airflow.run(shuffler, collector)
    assert states == ["success", "success"], log[-5000:]
    counts = augshuffle.query(tmp_path / "results", end=START + 86_400)["count"].to_pylist()
    assert counts == pytest.approx([300, 0, 0], abs=54)  # fails with chance under 1e-10

    published = snapshot(tmp_path / "batches"), snapshot(tmp_path / "results")
    assert airflow.run(shuffler, collector)[0] == ["success", "success"]
    assert (snapshot(tmp_path / "batches"), snapshot(tmp_path / "results")) == published


def test_a_held_window_and_a_lost_state_fail_the_run(airflow, tmp_path):
    held, _ = parties(tmp_path / "held")
    for file in (tmp_path / "held" / "reports").glob("*.avro"):
        file.with_name(f"cut-{file.name}").write_bytes(file.read_bytes()[:-100])
    lost, _ = parties(tmp_path / "lost")
    shutil.rmtree(tmp_path / "lost" / "state")
    states, log = airflow.run(held, lost)
    assert states == ["failed", "failed"]
    assert ": damaged_input." in log
    assert f"The state folder {tmp_path}/lost/state does not exist." in log
    assert not list(tmp_path.glob("*/batches"))
