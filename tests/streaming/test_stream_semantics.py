"""The streaming job on DirectRunner, fed by TestStream. Timestamps are times of arrival."""

import gc
import json

import pytest
from apache_beam.testing.test_stream import TestStream as Arrivals
from apache_beam.transforms.window import TimestampedValue

from augshuffle import AugshuffleError, times
from augshuffle.pipelines.streaming import job
from augshuffle.pipelines.streaming.graph import MessageSource
from augshuffle.pipelines.streaming.recovery import recover
from augshuffle.reports.blocks import into_blocks
from augshuffle.transforms import PlacedBlock, dummies, release
from support.playback import play, request, spooling
from support.site import Site, snapshot
from support.streams import message
from support.tasks import HOUR, START, make_reports

GRACE = 600
DUE = START + HOUR + GRACE
SECOND, THIRD = START + HOUR, START + 2 * HOUR


@pytest.fixture
def firings(monkeypatch):
    """Each window that is offered to the ledger, as often as it is."""
    offered, commit = [], release.Ledger.commit

    def noted(ledger, *arguments):
        won = commit(ledger, *arguments)
        offered.append(won.manifest.window_start)
        return won

    monkeypatch.setattr(release.Ledger, "commit", noted)
    return offered


def test_disorder_copies_and_latecomers_give_one_exact_firing(site, firings):
    first, second = make_reports(site.task, [0] * 30), make_reports(site.task, [1] * 7, SECOND)
    late = make_reports(site.task, [2] * 4)
    rejected = play(
        site,
        (START + 5, first[10:20]),
        SECOND + 10,
        (SECOND + 20, second[:5]),
        (SECOND + 30, first[:15]),  # within the grace, and five are copies
        DUE - 1,
        (DUE - 1, first[20:] + second[3:]),
        DUE,
        (DUE, late),
        (DUE + 1, b"not Avro"),
    )
    assert firings == [START, SECOND]
    assert (site.manifest()["reports"], site.manifest(SECOND)["reports"]) == (30, 7)
    assert rejected == {"late": 4, "damaged_messages": 1}
    assert {report.ciphertext for report in first} < set(site.batch())
    assert not {report.ciphertext for report in late} & {*site.batch(), *site.batch(SECOND)}


def test_a_report_dated_far_ahead_closes_nothing(site, firings):
    far = site.task.window.window_at(times.now() + 400 * 86_400)
    reports = make_reports(site.task, [0] * 10)
    rejected = play(
        site,
        (START, reports[:4]),
        (START + 1, make_reports(site.task, [0] * 3, far)),
        START + 2,
        (START + 3, reports[4:]),
    )
    assert (firings, rejected) == ([START], {"early": 3})
    assert site.manifest()["reports"] == 10


def test_a_fast_clocks_report_waits_and_no_window_is_released_before_it_begins(site, monkeypatch):
    monkeypatch.setattr(times, "now", lambda: SECOND - 60)
    assert play(site, (SECOND - 60, make_reports(site.task, [0], SECOND))) == {}
    assert not site.batches.exists()  # though TestStream ends with a watermark of infinity


def test_a_window_closes_by_the_watermark_alone_when_traffic_stops(site):
    """The last report claims to have come in time, so only a closed window can turn it away."""
    reports = make_reports(site.task, [0] * 6)
    play(site, (START, reports[:5]), DUE, DUE + 1, DUE + 2, (START, reports[5:]))
    assert site.manifest()["reports"] == 5


def test_too_few_reports_release_nothing_and_hold_no_later_window_back(tmp_path, firings):
    site = Site(tmp_path, min_reports=5)
    few, enough = make_reports(site.task, [0] * 4), make_reports(site.task, [0] * 5, SECOND)
    play(site, (START, few), (SECOND, enough))
    assert firings == [SECOND]
    play(site, (0, few + enough + make_reports(site.task, [1])))  # a restart reads all again
    assert firings == [SECOND, START]


def test_a_window_that_the_runner_lost_dummies_of_is_not_released(site, monkeypatch, firings):
    monkeypatch.setattr(
        dummies, "_cell_ranges", lambda keyed, _: [("all but the last", (keyed[0], 0, 3))]
    )
    play(site, (START, make_reports(site.task, [0] * 5)))
    assert (firings, site.batches.exists()) == ([], False)


def test_a_restart_or_a_batch_run_never_releases_a_window_again(site):
    reports = make_reports(site.task, [0] * 5)
    play(site, (START, reports))
    published = snapshot(site.batches)
    assert play(site, (0, reports + make_reports(site.task, [1]))) == {"late": 6}
    site.write(reports)
    assert site.shuffle().account.late == 5
    assert snapshot(site.batches) == published


def test_a_restart_publishes_what_was_committed(site, monkeypatch):
    with monkeypatch.context() as crashed:
        crashed.setattr(release.delivery, "publish", lambda *_: None)
        play(site, (START, make_reports(site.task, [0] * 5)))
    told = []
    recover(site.task_state, request(site, told.append))
    assert [window.reports for window in told[0].republished] == [5]
    assert site.manifest()["reports"] == 5


def test_a_lost_ledger_is_told_of(site):
    site.add([0])
    site.shuffle()
    (site.task_state.folder / "ledger").clear()
    told = []
    assert START in recover(site.task_state, request(site, told.append))
    assert "approve --from now" in told[0].problems[0]


def test_a_spool_that_was_cleared_under_its_owner_releases_nothing(site):
    with spooling(site) as spool:
        spool.add(list(into_blocks(make_reports(site.task, [0] * 100))))
        spool._flush()
        (site.task_state.folder / "runs").clear()
        spool.add(list(into_blocks(make_reports(site.task, [0] * 3))))
        with pytest.raises(AugshuffleError, match="took this one for dead"):
            spool.release(DUE)
    assert not site.batches.exists()


def test_state_is_freed_after_a_release(site, monkeypatch):
    """When each window is published, few records of earlier ones are still in memory."""
    windows, held, publish = range(START, START + 6 * HOUR, HOUR), [], release.delivery.publish

    def measured(*arguments):
        publish(*arguments)
        gc.collect()
        blocks = (each for each in gc.get_objects() if type(each) is PlacedBlock)
        held.append(sum(len(each.rows) for each in blocks))

    monkeypatch.setattr(release.delivery, "publish", measured)
    events = []
    for start in windows:
        due = site.task.window.due_at(start)
        events += [(due - 1, make_reports(site.task, [0] * 1000, start)), due, due + 1, due + 2]
    play(site, *events)
    assert len(held) == len(windows)
    assert held[-1] < 2000


def test_the_driver_tells_of_each_window_and_of_the_jobs_end(tmp_path, monkeypatch):
    monkeypatch.setattr(job, "_LOOK_SECONDS", 0.01)
    site, told = Site(tmp_path, min_reports=2), []
    reports = make_reports(site.task, [0, 1]) + make_reports(site.task, [0], SECOND)
    arrivals = Arrivals().add_elements([TimestampedValue(message(reports), START)])
    with pytest.raises(AugshuffleError, match="ended as DONE"):
        job.run_job(request(site, told.append), MessageSource(lambda _: arrivals, 0))
    assert [window.reports for news in told for window in news.released] == [2]
    assert [window.reports for news in told for window in news.held_back] == [1]
    assert json.loads(next(site.state.rglob("ledger/*.json")).read_text())["reports"] == 2
    assert not list(site.state.rglob("key"))
