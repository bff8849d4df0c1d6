"""Real Airflow, in an environment of its own under .cache, with SQLite and no server."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
VERSION = "3.3.2"
_ENVIRONMENT = ROOT / ".cache" / f"airflow-{VERSION}-{sys.implementation.cache_tag}"
_RUN_DAGS = """
import json, os, runpy, sys
from pathlib import Path

states = []
for name, given in json.loads(sys.argv[1]):
    os.environ.update({f"AIRFLOW_VAR_AUGSHUFFLE_{key.upper()}": given[key] for key in given})
    file = Path(os.environ["AIRFLOW__CORE__DAGS_FOLDER"], f"{name}.py")
    states.append(runpy.run_path(str(file))[f"augshuffle_{name}"]().test().state)
Path(sys.argv[2]).write_text(json.dumps(states))
"""


class Airflow:
    def __init__(self, home):
        self._home = home
        self._variables = os.environ | {
            "AIRFLOW_HOME": str(home),
            "AIRFLOW__CORE__DAGS_FOLDER": str(ROOT / "examples" / "dags"),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{home}/airflow.db",
            "AIRFLOW_VAR_AUGSHUFFLE_PYTHON": sys.executable,
        }
        _install()
        self._python("-m", "airflow", "db", "migrate")

    def run(self, *runs):
        """Runs each (DAG's file, its Variables) in turn. Gives their final states, and the log."""
        states = self._home / "states.json"
        log = self._python("-c", _RUN_DAGS, json.dumps(runs, default=str), states)
        return json.loads(states.read_text()), log

    def _python(self, *arguments):
        return _checked(_ENVIRONMENT / "bin" / "python", *arguments, env=self._variables)


def _install():
    if not (done := _ENVIRONMENT / "installed").exists():
        uv = [sys.executable, "-m", "uv", "--quiet"]
        _checked(*uv, "venv", "--clear", "--python", sys.executable, _ENVIRONMENT)
        _checked(*uv, "pip", "install", "--python", _ENVIRONMENT, f"apache-airflow=={VERSION}")
        done.touch()


def _checked(*command, env=None):
    ended = subprocess.run(
        command, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=900
    )
    assert ended.returncode == 0, ended.stdout[-5000:]
    return ended.stdout
