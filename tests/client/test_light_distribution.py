"""The files that clients/python ships are all that a client needs. .ci/install builds the wheel."""

import json
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import cryptography

from augshuffle import CollectorKey, Report
from support.tasks import START, cells_of, make_collection

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "clients" / "python" / "pyproject.toml").read_text())
PROGRAM = f"""
import json, sys
for name in ("numpy", "pyarrow", "apache_beam", "fastavro", "fcntl", "pwd", "resource"):
    sys.modules[name] = None
sys.path += sys.argv[1:]
import augshuffle, inspect
from augshuffle import *
inspect.getmembers(augshuffle)
client = Client("collection.toml")
reports = client.reports({{"theme": "dark", "startup": 100}}, {START})
print(json.dumps([[report.task_id.hex(), report.ciphertext.hex()] for report in reports]))
augshuffle.calibrate
"""


def test_it_seals_a_collection_without_numpy(tmp_path):
    for pattern in PROJECT["tool"]["hatch"]["build"]["hooks"]["custom"]["sources"]:
        for file in ROOT.glob(f"augshuffle/{pattern}"):
            (tmp_path / file.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(file, tmp_path / file.relative_to(ROOT))
    collection = make_collection(key := CollectorKey.generate())
    collection.save(tmp_path / "collection.toml")
    libraries = {sysconfig.get_path("purelib"), str(Path(cryptography.__file__).parents[1])}

    # Without `site`, the full package cannot be found.
    command = [sys.executable, "-S", "-c", PROGRAM, *libraries]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "augshuffle.calibrate is not part of augshuffle-client" in ran.stderr
    fields = (map(bytes.fromhex, report) for report in json.loads(ran.stdout))
    reports = [Report(task_id, START, ciphertext) for task_id, ciphertext in fields]
    assert cells_of(collection, key, reports) == {"theme": [2 * 3 + 1], "startup": [1]}


def test_the_clients_have_the_full_package_s_version():
    full = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    npm = json.loads((ROOT / "clients" / "javascript" / "package.json").read_text())
    assert PROJECT["project"]["version"] == npm["version"] == full["version"]
    assert set(PROJECT["project"]["dependencies"]) <= set(full["dependencies"])
