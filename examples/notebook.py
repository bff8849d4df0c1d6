# %% [markdown]
# # From a DataFrame to private answers
#
# Run this file with `python examples/notebook.py`, or open it as a notebook in VS Code or Jupytext.
# It needs pandas.
#
# One process plays every party here, which is right for a trial. In real use, devices encrypt their
# own values, and the shuffler and the collector are separate parties: see `examples/dags`.

# %%
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import augshuffle
from augshuffle import pipelines

scratch = tempfile.TemporaryDirectory()  # it is deleted when Python exits
work = Path(scratch.name)

# %% [markdown]
# Made-up telemetry, with one row for each person.

# %%
BROWSERS, SYSTEMS = ["Chrome", "Firefox", "Safari"], ["Linux", "Windows"]
random, people = np.random.default_rng(1), 10_000
frame = pd.DataFrame(
    {
        "browser": random.choice(BROWSERS, people, p=[0.6, 0.25, 0.15]),
        "os": random.choice(SYSTEMS, people),
        "crash_site": random.choice(["gpu.c:12", "font.c:7"], people, p=[0.7, 0.3]),
    }
)
frame["load"] = random.gamma(4, np.where(frame["os"] == "Linux", 50, 75))

# %% [markdown]
# ## Which browser?
#
# `init` makes a task and its key, `encrypt` seals each row, and `run` shuffles and counts. `flush`
# releases today's window although the day has not ended.
#
# The list of items is published without noise. So write it yourself, and never take it from the
# data, as `frame["browser"].unique()` would.

# %%
made = augshuffle.init(work / "browser", items=BROWSERS, epsilon=1)
augshuffle.encrypt(frame["browser"], task=made.task, out=work / "reports")
folders = {"reports": work / "reports", "state": work / "state", "out": work / "results"}
pipelines.run(made.task, key=made.key, flush=True, **folders)
browsers = augshuffle.query(work / "results").to_pandas()
print(browsers[["item", "count", "ci_low", "ci_high"]])

# %% [markdown]
# ## How slow, on each system?
#
# `encrypt` reads the number from `column`, and each dimension from the column of its own name.

# %%
made = augshuffle.init(work / "load", range=(0, 1000), buckets=20, by={"os": SYSTEMS}, epsilon=1)
augshuffle.encrypt(frame, column="load", task=made.task, out=work / "reports")
pipelines.run(made.task, key=made.key, flush=True, **folders)
loads = augshuffle.query(work / "results", metric="load", by="os").to_pandas()
print(loads.pivot(index="statistic", columns="os", values="value"))

# %% [markdown]
# ## Where does it crash?
#
# Nobody lists the strings. One is found only if enough people send it.

# %%
made = augshuffle.init(work / "crash-site", strings=True, users=people, epsilon=1)
augshuffle.encrypt(frame["crash_site"], task=made.task, out=work / "reports")
pipelines.run(made.task, key=made.key, flush=True, **folders)
crashes = augshuffle.query(work / "results", metric="crash_site").to_pandas()
print(crashes[["item", "count", "ci_low", "ci_high"]])

# %% [markdown]
# ## Several metrics under one budget
#
# Each task above spent ε = 1 of its own. In a collection, one budget covers every metric in every
# window: here, a week. `metrics` has the keys of a metrics.toml, and may also be the path of one.

# %%
metrics = {
    "budget": {"epsilon": 4, "windows": 7},
    "metrics": {
        "browser": {"type": "category", "items": BROWSERS},
        "load": {"type": "number", "range": (0, 1000), "buckets": 20},
    },
}
made = augshuffle.init(work / "week", metrics=metrics)
augshuffle.encrypt(frame, task=made.task, out=work / "reports")
folders["out"] = work / "week-results"  # query would join two metrics that have one name
pipelines.run(made.task, key=made.key, flush=True, **folders)
week = augshuffle.query(folders["out"], metric="load", every="all").to_pandas()
print(week[["statistic", "value", "ci_low", "ci_high"]])
