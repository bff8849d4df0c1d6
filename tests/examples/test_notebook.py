import pytest

from augshuffle import times


def test_its_answers_are_near_the_truth(example, monkeypatch):
    now = times.now()
    monkeypatch.setattr(times, "now", lambda: now)  # midnight must not pass
    notebook = example("notebook")
    notebook.scratch.cleanup()
    frame = notebook.frame

    # Each margin is more than ten standard errors.
    browsers = notebook.browsers.set_index("item")["count"].drop("(other)")
    assert browsers.to_dict() == pytest.approx(frame["browser"].value_counts().to_dict(), abs=60)
    means = notebook.loads.query("statistic == 'mean'").set_index("os")["value"].drop("(other)")
    assert means.to_dict() == pytest.approx(frame.groupby("os")["load"].mean().to_dict(), abs=30)
    assert {"gpu.c:12", "font.c:7"} <= set(notebook.crashes["item"])
    week = notebook.week.set_index("statistic")["value"]
    assert week["mean"] == pytest.approx(frame["load"].mean(), abs=30)
