"""A stream releases a window only with evidence that it has read all of it."""

import pytest

from augshuffle import Schedule, times
from augshuffle.pipelines.streaming import driver
from augshuffle.pipelines.streaming.source_record import Mark, SourceRecord
from augshuffle.release.state import TaskState
from augshuffle.release.succession import Handover, offer_handover
from augshuffle.release.summary import Hold
from augshuffle.reports.blocks import into_blocks
from augshuffle.transforms.progress import Progress
from support.commands import invoke
from support.playback import play, request, spooling
from support.site import Site
from support.tasks import HOUR, START, make_collection, make_reports, make_task

DUE, SECOND = START + HOUR + 600, START + HOUR
SUBSCRIPTION = "projects/telemetry/subscriptions/shuffler"
KAFKA = "--kafka", "127.0.0.1:9", "--topic", "reports"


def published(site):
    return {manifest.parent for manifest in site.batches.rglob("manifest.json")}


def blocks(task, reports, window_start=START):
    return list(into_blocks(make_reports(task, [0] * reports, window_start)))


@pytest.mark.parametrize("readers", [0, 1], ids=["Pub/Sub", "Kafka"])
def test_a_drain_does_not_release_the_open_window(site, monkeypatch, readers):
    monkeypatch.setattr(times, "now", lambda: DUE - 1)
    play(site, (START, make_reports(site.task, [0] * 5)), readers=readers, drained=True)
    assert not published(site)


def test_a_drain_does_not_release_an_old_window_that_one_reader_is_still_behind_on(site):
    reports = make_reports(site.task, [0] * 5) + make_reports(site.task, [0] * 5, SECOND)
    steps = [(0, Progress(0, 0, times.now())), (0, Progress(1, 0, DUE + HOUR - 1))]
    play(site, (0, reports), *steps, readers=2, drained=True)
    assert published(site) == {site.batch_folder(START)}


def test_a_cluster_holds_the_windows_that_had_begun_when_deleted_messages_came(site):
    reports, holds = make_reports(site.task, [0] * 5) + make_reports(site.task, [0], SECOND), set()
    play(site, (0, reports), lost_before={site.task.id: SECOND - 1}, holds=holds)
    assert published(site) == {site.batch_folder(SECOND)}
    assert holds == {(START, 5, Hold.MISSING_INPUT)}


def test_one_machine_holds_them_too(site):
    told = []
    with spooling(site, told.append, lost_before={site.task.id: START}) as spool:
        spool.add(blocks(site.task, 5) + blocks(site.task, 1, SECOND))
        spool.release(DUE + HOUR)
        checked = invoke("status", "--state", site.state, "--check")
    assert "1 window held for missing_input" in checked.stderr
    assert published(site) == {site.batch_folder(SECOND)}
    [held] = told[-1].held_back
    assert (held.window_start, held.reports, held.reason) == (START, 5, Hold.MISSING_INPUT)
    assert (told[-1].account.total, told[-1].account.pending) == (6, 5)


def test_the_spool_of_a_stream_that_ended_is_not_missed_by_the_next(site):
    reports, told = blocks(site.task, 2) + blocks(site.task, 3, SECOND), []
    for until in (DUE, DUE + HOUR):
        with spooling(site, told.append) as spool:
            spool.add(reports)
            spool.release(until)
    assert [window.reports for news in told for window in news.released] == [2, 3]
    assert not any(news.problems or news.held_back for news in told)


def test_one_graph_serves_a_collection_to_its_end_beside_a_task_with_other_windows(tmp_path):
    site = Site(tmp_path, window=Schedule(START, 2 * HOUR, 60))
    theme, startup = make_collection(site.key, windows=1).tasks.values()
    states = [site.task_state, *(TaskState.approve(site.state, task) for task in (theme, startup))]
    reports = make_reports(theme, [0] * 2) + make_reports(startup, [0] * 3)
    reports += make_reports(site.task, [0] * 4) + make_reports(theme, [0] * 5, SECOND)
    rejected = play(site, (START, reports + make_reports(make_task(), [0])), states=states)
    assert rejected == {"wrong_window": 5, "wrong_task": 1}
    assert len(published(site)) == 3
    for state, count in zip(states, (4, 2, 3), strict=True):
        site.task = state.task
        assert site.manifest()["reports"] == count
        assert (site.opened(site.batch()) >= 0).all()


def test_one_machine_shuffles_a_collection_to_its_end_in_one_job(site):
    theme, startup = make_collection(site.key, windows=1).tasks.values()
    states, told = [TaskState.approve(site.state, task) for task in (theme, startup)], []
    with spooling(site, told.append, states) as spool:
        spool.add(blocks(theme, 2) + blocks(startup, 3) + blocks(theme, 5, SECOND))
        spool.release(DUE + HOUR)
        [folder] = site.state.glob("*/runs/*/spool")
        assert not list(folder.rglob("*.avro"))
    news = told[-1]
    assert {each.task: each.reports for each in news.released} == {theme.label: 2, startup.label: 3}
    assert (news.account.total, news.account.wrong_window, news.account.wrong_task) == (10, 5, 0)
    assert len(published(site)) == 2


@pytest.mark.parametrize("where", ["a cluster", "one machine"])
def test_a_stream_carries_on_when_a_successor_ends_one_of_its_tasks(site, where):
    opened_before, told = site.task_state, []
    offer_handover(opened_before.folder, Handover("colours-2", bytes(32), SECOND))
    reports = make_reports(site.task, [0] * 2) + make_reports(site.task, [0] * 3, SECOND)
    if where == "a cluster":
        play(site, (START, reports), states=[opened_before])
    else:
        with spooling(site, told.append, [opened_before]) as spool:
            spool.add(list(into_blocks(reports)))
            spool.release(DUE + HOUR)
        assert (told[-1].account.late, told[-1].problems) == (3, [])
    assert published(site) == {site.batch_folder(START)}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--pubsub", SUBSCRIPTION], "needs Dataflow"),
        (["--pubsub", SUBSCRIPTION, "--", "--runner=DirectRunner"], "needs Dataflow"),
        (["--pubsub", SUBSCRIPTION, "--", "--runner=FlinkRunner"], "needs Dataflow"),
        ([*KAFKA, "--", "--runner=BundleBasedDirectRunner"], "cannot follow Kafka"),
        ([*KAFKA, "--", "--runner=SparkRunner"], "cannot follow Kafka"),
        ([*KAFKA, "--", "--runner=flink", "--savepoint_path=old"], "cannot take --savepoint_path"),
    ],
)
def test_a_runner_that_cannot_follow_the_source_is_refused(site, arguments, said):
    places = "--task", site.task_path, "--state", site.state, "--out", site.batches
    ended = invoke("stream", *places, *arguments)
    assert ended.returncode == 2
    assert said in ended.stderr


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ([], "either --kafka or --pubsub"),
        (["--kafka", "127.0.0.1:9"], "needs --topic"),
        (["--kafka", "127.0.0.1:9", "--topic", "t", "--kafka-option", "x"], "key=value"),
        (["--kafka", "127.0.0.1:9", "--topic", "t", "--kafka-option", "x=1"], "refuses"),
        (["--pubsub", "shuffler"], "not a subscription"),
        (["--kafka", "", "--topic", "t"], "names no broker"),
        (["--kafka", "127.0.0.1:9", "--topic", ""], "names no topic"),
    ],
)
def test_a_bad_source_is_named(site, source, cause):
    places = "--task", site.task_path, "--state", site.state, "--out", site.batches
    ended = invoke("stream", *places, *source)
    assert ended.returncode == 2
    assert cause in ended.stderr


def test_after_one_job_on_pubsub_the_next_holds_what_has_begun(site, monkeypatch):
    sources, told = [], []
    monkeypatch.setattr(times, "now", lambda: SECOND)
    monkeypatch.setattr(driver, "_read_pubsub", lambda *_: None)
    monkeypatch.setattr(driver, "run_job", lambda _, source: sources.append(source))
    for skip_missing in (False, False, True):
        driver.follow_pubsub(request(site, told.append, skip_missing=skip_missing), SUBSCRIPTION)
        sources[-1].watch()
    assert [source.lost_before for source in sources] == [{}, {site.task.id: SECOND}, {}]
    [warning] = told
    assert "--skip-missing" in warning.problems[0]


def test_the_record_bounds_when_deleted_messages_came():
    record = SourceRecord("topic")
    for now, end in ((100, 10), (200, 20), (300, 30), (400, 30)):
        record = record.after_seeing("topic", {0: 0, 1: 0}, {0: end, 1: 0}, now)

    def lost_before(first, end=30, source="topic", marks=()):
        firsts = {0: first, 1: 0}
        return record.after_seeing(source, firsts, {0: end, 1: 0}, 999).lost_before(firsts, marks)

    assert [lost_before(first) for first in (0, 10, 11, 30)] == [0, 100, 300, 300]
    assert lost_before(11, marks=[Mark(0, 11, 150)]) == 150  # the oldest message that is left
    assert lost_before(31, end=40) == 999  # deleted before any stream saw it
    assert lost_before(0, end=29) == lost_before(0, source="made anew") == 999


def test_a_second_restart_still_knows_that_the_topic_was_replaced(site):
    SourceRecord("old").after_seeing("new", {0: 0}, {0: 5}, 100).save(site.task_state)
    record = SourceRecord.load(site.task_state).after_seeing("new", {0: 0}, {0: 9}, 200)
    assert record.lost_before({0: 0}) == 100
