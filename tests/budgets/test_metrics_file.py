"""metrics.toml, as people write it."""

import json

import pytest

from augshuffle import times
from augshuffle.authoring.metrics_file import read_metrics_file
from support.commands import invoke
from support.tasks import HOUR, START

STRINGS = '\n[metrics.crash_site]\ntype = "string"\n'


def test_it_becomes_a_collection_whose_weights_set_the_variances(desk):
    path, made = desk.make("init", "--metrics", desk.write(append=STRINGS))
    theme, startup, crash_site = made.tasks.values()
    assert sorted(each.name for each in path.parent.iterdir()) == [
        "collection.toml",
        "collector.key",
    ]
    assert (made.name, made.window.start, made.window.end) == ("editor", START, START + 10 * HOUR)
    assert (theme.metric.shape, startup.metric.kind.edges) == ((3, 3), (0, 1, 2, 4, 8, 16))
    ratio = theme.privacy.dummies.variance / startup.privacy.dummies.variance
    assert ratio == pytest.approx(4, rel=1e-3)
    assert (crash_site.cells, crash_site.privacy.mechanism) == (2**17, "s1geo")


def test_given_in_place_of_its_collection_it_is_named_for_what_it_is(desk):
    path = desk.write()
    assert "It is a metrics file" in desk.refusal("rotate", "--task", path)
    assert "It is a metrics file" in desk.refusal("init", "--metrics", path, "--after", path)


def test_only_a_new_budget_may_change_the_length_of_the_windows(desk):
    path, _ = desk.make("init", "--metrics", desk.write())
    flags = "--metrics", desk.write(('"1h"', '"1d"')), "--after", path, "--start"
    assert "must keep its windows of 1h" in desk.refusal("init", *flags, "2026-01-01T09:00Z")
    _, new = desk.make("init", *flags, "2026-01-01T10:00Z")
    assert (new.succeeds, new.window.seconds) == (None, 24 * HOUR)


def test_plan_forecasts_the_same_collection_without_a_key(desk):
    path = desk.write(append=STRINGS)
    plan = json.loads(invoke("plan", "--metrics", path, "--json").stdout)
    assert list(desk.root.iterdir()) == [path]
    _, made = desk.make("init", "--metrics", path)
    for name, task in made.tasks.items():
        assert plan["metrics"][name]["dummies"] == task.expected_dummies
        assert plan["metrics"][name]["daily_bytes_to_shuffler"] == 1000 * 52 * 24
    theme, _, crash_site = plan["metrics"].values()
    one, week = theme["in_a_window"]["count_error"], theme["in_a_week"]["count_error"]
    assert one == pytest.approx((3 * made.tasks["theme"].privacy.dummies.variance) ** 0.5)
    assert week == pytest.approx(one * 10**0.5)  # it has only 10 windows
    assert crash_site["in_a_week"]["reports_needed"] > crash_site["in_a_window"]["reports_needed"]
    assert "reports for a string to be found" in invoke("plan", "--metrics", path).stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_ways_of_writing_it_mean_the_same(desk, encoding):
    clean = read_metrics_file(desk.write())
    (desk.root / "os.txt").write_text("Linux\r\nmacOS\r\n")
    path = desk.write(
        ('["Linux", "macOS"]', '"os.txt"'),
        ("2026-01-01T00:00:00Z", "2026-01-01"),
        ("users = 1000", "users = 1e3"),
        ("epsilon = 4.0", "epsilon = 4"),
        ('by = ["os"]', 'by = "os"'),
    )
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert read_metrics_file(path) == clean


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "weight",
            "wieght",
            "In [metrics.startup]: Unknown key 'wieght'.\n  Did you mean 'weight'",
        ),
        ("[budget]", "[budgets]", "Did you mean 'budget'"),
        ("[metrics.theme]", "[metric.theme]", "Did you mean 'metrics'"),
        ('type = "number"', 'typ = "number"', "Did you mean 'type'"),
        ('"number"', '"numbr"', "In [metrics.startup]: Unknown 'type' 'numbr'.\n  Did you mean"),
        ('by = ["os"]', 'by = ["OS"]', "not in [dimensions].\n  Did you mean 'os'"),
        ('by = ["os"]', "by = 0", "In [metrics.theme]: 'by' must be a list"),
        ('["light", "dark"]', '""', "'items' must be a list, or the name of a file"),
        ("windows = 10", "", "In [budget]: 'windows' is missing"),
        ("epsilon = 4.0", 'epsilon = "4"', "In [budget]: 'epsilon' must be a number"),
        ("epsilon = 4.0", "epsilon = nan", "In [budget]: Total epsilon must be"),
        ("delta = 1e-9", "reserve = 20", "'reserve' must be a share"),
        ("weight = 4", "weight = 0", "In [metrics.startup]: 'weight' must be from"),
        ("[1, 16]", "[16, 1]", "In [metrics.startup]: The range must rise"),
        ("range = [1, 16]", "", "needs 'range' or 'edges'"),
        ('"light", "dark"', '"dark", "dark"', "In [metrics.theme]: Cannot use 'items'. The item"),
        ('"light", "dark"', "1, 2", "Each entry of 'items' must be text in quotes"),
        ('["light", "dark"]', '"gone.txt"', "gone.txt does not exist"),
        ("metrics.theme", "metrics.Theme", "In [metrics.Theme]: 'Theme' cannot name a metric"),
        ('"1h"', '"hourly"', "Cannot use 'window'. 'hourly' is not a duration"),
        ('"editor"', '"My editor"', "Cannot use 'name'"),
        ("users = 1000", "users = 1,000", "not valid TOML"),
    ],
)
def test_an_error_names_the_table_and_the_key(desk, old, new, cause):
    assert cause in desk.refusal("init", "--metrics", desk.write((old, new)))


def test_what_is_likely_a_slip_is_pointed_out(desk, monkeypatch):
    slips = "The dimension os is not used", "clients will send nothing"
    for now, edits, is_said in (
        (START, [], False),
        (START + 10 * HOUR, [('by = ["os"]', "")], True),
    ):
        monkeypatch.setattr(times, "now", lambda now=now: now)
        said = desk.attempt("init", "--metrics", desk.write(*edits)).stdout
        assert [slip in said for slip in slips] == [is_said, is_said]
