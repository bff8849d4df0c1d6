"""The collector's key opens any report, so other local users get no access to new ones."""

import os
import stat

import pytest

from augshuffle import write_reports
from support.commands import invoke
from support.server import Server
from support.tasks import START, make_reports


@pytest.fixture(autouse=True)
def _usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def by_encrypt(site, folder):
    (values := site.root / "values.txt").write_text("red\n")
    assert invoke("encrypt", values, "--task", site.task_path, "--out", folder).returncode == 0


def by_serve(site, folder):
    with Server("--task", site.task_path, "--reports", folder, now=START) as server:
        assert server.post(make_reports(site.task, [0])).status == 200


def by_write_reports(site, folder):
    write_reports(folder / "one.avro", make_reports(site.task, [0]))


@pytest.mark.parametrize("write", [by_encrypt, by_serve, by_write_reports])
def test_new_reports_are_for_the_owner_and_the_group(site, write):
    write(site, folder := site.root / "new" / "reports")
    modes = [
        stat.S_IMODE(path.stat().st_mode) for path in (folder.parent, folder, *folder.iterdir())
    ]
    assert modes == [0o755, 0o750, 0o640]
