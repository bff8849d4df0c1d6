"""A window waits for the reports that a run has seen, wherever their files go."""

import json
import os
import shutil

import pytest

from augshuffle import AugshuffleError, times
from augshuffle.pipelines import releasing
from augshuffle.release import catalog, survey
from augshuffle.release.inventory import spool_catalog
from augshuffle.schemas.report_folder import unseen_by_worker
from augshuffle.storage import locate
from support.avro import FIELDS, avro_bytes, record
from support.commands import invoke
from support.tasks import HOUR, START, make_reports

SECOND = START + HOUR


@pytest.fixture
def seen(site):
    """The 100 reports of big.avro. A run has seen it and small.avro while the window was open."""
    site.add([0] * 10, name="small.avro")
    reports = make_reports(site.task, [1] * 100)
    put(site, "big.avro", reports)
    assert look(site).problems == []
    return reports


def put(site, name, reports):
    (site.reports / name).parent.mkdir(exist_ok=True)
    (site.reports / name).write_bytes(avro_bytes(map(vars, reports), sync_interval=900))


def look(site, **options):
    """A run for which nothing is due."""
    return site.shuffle(until=START, **options)


def gone(summary):
    return {file.name: file.reports for file in summary.missing}


def after_the_listing(monkeypatch, action):
    def open_then_act(*arguments):
        monkeypatch.setattr(releasing, "open_catalogs", original)
        opened = original(*arguments)
        action()
        return opened

    original = releasing.open_catalogs
    monkeypatch.setattr(releasing, "open_catalogs", open_then_act)


def test_a_deleted_file_holds_its_window_and_no_other_until_it_is_back(site, seen):
    (site.reports / "big.avro").unlink()
    site.add([0] * 100, name="as-many.avro"), site.add([0] * 3, SECOND)
    for _ in range(2):
        ended = invoke(*site.shuffle_args)
        assert ended.returncode == 2
        assert "big.avro is gone" in ended.stderr and "--skip-missing" in ended.stderr
        assert "(110 reports): some of its reports may be gone" in ended.stdout
    assert not site.batch_folder().exists() and not list(site.state.glob("*/staging/*T00*/*/*"))
    assert site.manifest(SECOND)["reports"] == 3
    assert invoke("status", "--state", site.state, "--check").returncode == 1
    put(site, "restored/other-name", seen)
    assert (site.shuffle().problems, site.manifest()["reports"]) == ([], 210)


@pytest.mark.parametrize("command", ["shuffle", "run"])
def test_skip_missing_goes_on_without_it(site, seen, command):
    (site.reports / "big.avro").unlink()
    arguments = site.shuffle_args
    if command == "run":
        arguments = ["run", *arguments[1:-1], site.results, "--key", site.key_path]
    assert invoke(*arguments).returncode == 2
    ended = invoke(*arguments, "--skip-missing")
    assert (ended.returncode, "big.avro" in ended.stderr) == (0, True)
    assert "Released" in ended.stdout and "(10 reports)" in ended.stdout


def test_skip_missing_is_needed_once_and_a_dry_run_does_not_count(site, seen):
    (site.reports / "big.avro").unlink()
    look(site, skip_missing=True, dry_run=True)
    assert look(site).problems
    assert look(site, skip_missing=True).problems == look(site).problems == []


def test_an_empty_mount_point(site, seen):
    site.reports.rename(site.root / "disk")
    site.reports.mkdir()
    summary = site.shuffle()
    assert gone(summary) == {"big.avro": 100, "small.avro": 10}
    assert [(each.reports, each.reason) for each in summary.held_back] == [(0, "missing_input")]
    shutil.copytree(site.root / "disk", site.reports, dirs_exist_ok=True)
    assert look(site).problems == []


def _cut_at_a_block(site, reports):
    data = (site.reports / "big.avro").read_bytes()
    (site.reports / "big.avro").write_bytes(data[: data.rindex(data[-16:], 0, -16) + 16])


def _same_size_and_time(site, reports):
    stamp = (site.reports / "big.avro").stat().st_mtime_ns
    put(site, "big.avro", reports[:50] + make_reports(site.task, [0] * 50, SECOND))
    os.utime(site.reports / "big.avro", ns=(stamp, stamp))


def _rewrite(**files):
    """Deletes big.avro, and writes each name with its slice of the reports."""

    def change(site, reports):
        (site.reports / "big.avro").unlink()
        more = reports + make_reports(site.task, [0] * 20)
        for name, part in files.items():
            put(site, f"{name}.avro", more[part])

    return change


@pytest.mark.parametrize(
    "change",
    [
        _cut_at_a_block,
        _same_size_and_time,
        lambda site, _: (site.reports / "big.avro").write_bytes(b""),
        lambda site, _: (site.reports / "big.avro").rename(site.reports / "big.avro.tmp"),
        _rewrite(big=slice(99)),
        _rewrite(moved=slice(99)),
        lambda site, _: put(site, "big.avro", make_reports(site.task, [1] * 100)),
        lambda site, _: put(site, "big.avro", make_reports(site.task, [1] * 300)),
    ],
)
def test_a_file_with_fewer_of_its_reports_is_named(site, seen, change):
    change(site, seen)
    assert list(gone(look(site))) == list(gone(look(site))) == ["big.avro"]


@pytest.mark.parametrize(
    "change",
    [
        _rewrite(moved=slice(100)),
        _rewrite(moved_and_grown=slice(120)),
        _rewrite(big=slice(120)),
        _rewrite(reordered=slice(None, None, -1)),
        _rewrite(rotated=slice(100), big=slice(100, 105)),
    ],
)
def test_a_file_whose_reports_are_all_there_is_not_missed(site, seen, change):
    change(site, seen)
    assert look(site).problems == []


def test_files_that_are_merged_are_not_missed_unless_reports_were_dropped(site):
    reports = site.add([0] * 50, name="a.avro") + site.add([0] * 50, name="b.avro")
    look(site)
    (site.reports / "a.avro").unlink(), (site.reports / "b.avro").unlink()
    put(site, "all.avro", reports[:-1])
    assert look(site, dry_run=True).problems
    put(site, "all.avro", reports)
    assert look(site).problems == []


def test_a_released_file_that_moves_is_not_late(site):
    site.add([0] * 7, name="a.avro")
    (site.reports / "a.avro").rename(site.reports / "a.avro.open")
    site.shuffle()
    site.add([0] * 2, name="late.avro")
    for old, new in (("a.avro.open", "a.avro"), ("a.avro", "b.avro"), ("b.avro", "000000_0")):
        (site.reports / old).rename(site.reports / new)
        status = invoke("status", "--state", site.state, "--reports", site.reports, "--json")
        assert json.loads(status.stdout)["tasks"][0]["windows"][0]["late"] == 2
        summary = site.shuffle()
        assert summary.problems == []
        assert (summary.account.released_before, summary.account.late) == (7, 2)


def test_a_copy_of_a_released_file_is_not_late_even_once_the_original_is_gone(site):
    site.add([0] * 7, name="a.avro")
    site.shuffle()
    site.add([0] * 7, name="late.avro")
    shutil.copy(site.reports / "a.avro", site.reports / "0-copy.avro")
    assert site.shuffle().account.late == 7
    (site.reports / "a.avro").unlink()
    assert site.shuffle().account.late == 7


def test_a_journal_that_grows_is_not_searched_for_its_earlier_reports(site, monkeypatch):
    reports = make_reports(site.task, [0] * 9)
    monkeypatch.setattr(catalog, "read_file", lambda *_: pytest.fail("It was read twice."))
    for name, count in (("a.avro.open", 3), ("a.avro.open", 6), ("a.avro", 9)):
        put(site, name, reports[:count])
        assert look(site).problems == []


@pytest.mark.parametrize(
    ("change", "holds"),
    [
        (lambda bad: bad.chmod(0o600), False),
        (lambda bad: os.renames(bad, bad.parent / "2026" / bad.name), False),
        (lambda bad: shutil.copytree(bad.parent, bad.parent / "2026"), True),
        (lambda bad: bad.write_bytes(b"other damage"), True),
    ],
)
def test_a_damaged_file_stays_set_aside_and_no_other_is(site, change, holds):
    (site.reports / "bad.avro").write_bytes(b"not Avro")
    look(site, skip_damaged=True)
    change(site.reports / "bad.avro")
    status = invoke("status", "--state", site.state, "--reports", site.reports, "--check")
    assert (status.returncode, bool(look(site).problems)) == (holds, holds)


def test_a_new_damaged_file_that_then_goes_is_missed_until_it_is_mended(site):
    site.add([0])
    (site.reports / "torn.avro").write_bytes(b"not Avro" * 1000)
    assert look(site).damaged
    assert "missing file" not in invoke("status", "--state", site.state, "--check").stderr
    (site.reports / "torn.avro").unlink()
    summary = site.shuffle()
    assert (summary.released, [file.name for file in summary.missing]) == ([], ["torn.avro"])
    site.add([0], name="torn.avro")
    assert look(site).problems == []


def test_a_file_of_a_window_that_had_not_begun_is_missed_too(site, monkeypatch):
    site.add([0], SECOND), site.add([0] * 5, SECOND, name="early.avro")
    with monkeypatch.context() as earlier:
        earlier.setattr(times, "now", lambda: START)
        site.shuffle()
    (site.reports / "early.avro").unlink()
    summary = site.shuffle()
    assert (summary.released, gone(summary)) == ([], {"early.avro": 5})


def test_a_new_file_that_vanishes_before_it_is_read_is_remembered(site, monkeypatch):
    site.add([0]), site.add([0] * 5, name="new.avro")
    after_the_listing(monkeypatch, lambda: (site.reports / "new.avro").rename(site.root / "away"))
    for _ in range(2):
        summary = site.shuffle()
        assert (summary.released, gone(summary)) == ([], {"new.avro": None})
    (site.root / "away").rename(site.reports / "renamed.avro")
    assert (site.shuffle().problems, site.manifest()["reports"]) == ([], 6)


def test_a_file_that_only_a_worker_cannot_see_is_an_error(site, monkeypatch):
    def unseen(folder, part):
        raise unseen_by_worker(folder, part.file)

    site.add([0])
    monkeypatch.setattr(survey, "read_part", unseen)
    with pytest.raises(AugshuffleError, match="Every worker needs"):
        site.shuffle(skip_missing=True)


def test_what_prune_deletes_under_a_run_is_no_loss(site, monkeypatch):
    site.add([0])
    site.shuffle()
    site.add([0], name="late.avro")
    prune = "prune", "--state", site.state, "--reports", site.reports, "--retention", "0"
    after_the_listing(monkeypatch, lambda: invoke(*prune))
    assert site.shuffle().problems == site.shuffle().problems == []
    assert not list(site.reports.iterdir())


def test_a_streams_new_spool_does_not_miss_the_files_of_its_last_one(site, seen):
    assert (
        spool_catalog(site.task_state, locate(site.root / "spool"), [], times.now()).missing() == {}
    )


def as_the_first_release_saved_it(site, **survey_changes):
    path = next(site.state.rglob("catalog.json"))
    files = json.loads(path.read_text())["files"]
    for entry in files.values():
        del entry["version"], entry["survey"]["fingerprints"]
        entry["survey"] |= survey_changes
    path.write_text(json.dumps({"format": 1, "files": files}))


def test_a_catalog_without_fingerprints_still_tells_moved_from_lost(site):
    site.add([0] * 3, name="a.avro"), site.add([0] * 3, name="b.avro")
    look(site)
    as_the_first_release_saved_it(site)
    (site.reports / "a.avro").rename(site.reports / "c.avro")
    assert look(site, dry_run=True).problems == []
    (site.reports / "c.avro").unlink()
    assert gone(site.shuffle()) == {"a.avro": 3}


def test_timestamps_that_the_first_release_took_for_wrong_windows_are_read_again(site):
    millis = record(FIELDS | {"window_start": {"type": "long", "logicalType": "timestamp-millis"}})
    rows = [
        vars(each) | {"window_start": START * 1000} for each in make_reports(site.task, [0] * 5)
    ]
    (site.reports / "spark.avro").write_bytes(avro_bytes(rows, millis))
    look(site)
    as_the_first_release_saved_it(site, windows={}, rejected={"wrong_window": 5})
    assert [each.reports for each in site.shuffle().released] == [5]
