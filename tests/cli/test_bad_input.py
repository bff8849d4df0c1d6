"""Each mistake gets one error that names its cause, status 2, and leaves nothing behind."""

import pytest

from augshuffle import CollectorKey
from support.commands import invoke
from support.site import snapshot


def assert_refused(site, arguments, cause):
    before, paths = snapshot(site.root), set(site.root.rglob("*"))
    ended = invoke(*arguments)
    assert (ended.returncode, ended.stdout) == (2, "")
    assert ended.stderr.lower().count("error:") == 1
    assert cause in ended.stderr
    assert (snapshot(site.root), set(site.root.rglob("*"))) == (before, paths)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        *((f"--epsilon {bad}", "epsilon") for bad in ("nan", "inf", "0", "-1", "1e9", "one")),
        *((f"--delta {bad}", "delta") for bad in ("nan", "0", "-1e-9", "1")),
        *((f"--beta {bad}", "beta") for bad in ("nan", "0", "1.5")),
        ("--mechanism s1geo --beta 0.9", "beta below"),
        ("--calibration paper --beta 0.1", "beta of at least"),
        ("--mechanism laplace", "mechanism"),
        ("--mechanism table --weights 1,2,1", "does not deliver"),
        ("--mechanism sbin --epsilon 0.001", "dummies"),
        ("--calibration loose", "calibration"),
        ("--users 0", "users"),
        ("--suite rot13", "suite"),
        ("--window 0s", "window"),
        ("--window soon", "duration"),
        *((f"--window {months}", "no fixed length") for months in ("1M", "1mo", "1y", "1M2d")),
        ("--grace -1m", "duration"),
        ("--start yesterday", "not a time"),
        ("--min-reports 0", "min_reports"),
        ("--name ../Up", "cannot name"),
    ],
)
def test_init_refuses_a_bad_setting(site, flags, cause):
    (site.root / "items.txt").write_text("red\nblue\n")
    sound = "init", site.root / "new", "--items", site.root / "items.txt"
    epsilon = [] if "--epsilon" in flags else ["--epsilon", 1]
    assert_refused(site, [*sound, *epsilon, *flags.split()], cause)


@pytest.mark.parametrize(
    "arguments",
    [
        "encrypt v.csv --column a --column=b",
        "encrypt v.csv --header --no-header",
        "init t --epsilon 1 --epsilon 1",
        "shuffle --task a --task b --state a --state b",
        "status --json --json",
    ],
)
def test_a_flag_given_twice_is_refused(site, arguments):
    assert_refused(site, arguments.split(), "is given 2 times")


@pytest.mark.parametrize(
    ("items", "cause"),
    [(None, "does not exist"), ("", "empty"), ("\n \n", "empty"), ("a\nb\na\n", "repeats 'a'")],
)
def test_init_refuses_a_bad_item_list(site, items, cause):
    if items is not None:
        (site.root / "items.txt").write_text(items)
    arguments = "init", site.root / "new", "--items", site.root / "items.txt", "--epsilon", 1
    assert_refused(site, arguments, cause)


def test_a_folder_that_cannot_be_made_is_an_error(site):
    (site.root / "items.txt").write_text("red\n")
    arguments = "init", "/proc/task", "--items", site.root / "items.txt", "--epsilon", 1
    assert_refused(site, arguments, "/proc/task")


def test_init_never_overwrites_a_key(site):
    (site.root / "items.txt").write_text("red\n")
    arguments = "init", site.root, "--items", site.root / "items.txt", "--epsilon", 1
    assert_refused(site, arguments, "never overwritten")


@pytest.mark.parametrize(
    ("command", "flag", "value", "cause"),
    [
        ("shuffle", "--task", "missing.toml", "does not exist"),
        ("shuffle", "--task", "collector.key", "secret key"),
        ("shuffle", "--reports", "missing", "reports folder"),
        ("shuffle", "--state", "missing", "state folder"),
        ("shuffle", "--out", "state/batches", "lies within"),
        ("shuffle", "--out", "task.toml", "is a file"),
        ("collect", "--key", "missing.key", "does not exist"),
        ("collect", "--key", "another.key", "Wrong key"),
        ("collect", "--key", "task.toml", "no secret key"),
        ("collect", "--batches", "missing", "batches folder"),
        ("collect", "--batches", "batches/window", "one window's folder"),
        ("run", "--key", "another.key", "Wrong key"),
        ("run", "--reports", "missing", "reports folder"),
    ],
)
def test_a_wrong_path_is_named(site, command, flag, value, cause):
    site.add([0])
    (site.batches / "window").mkdir(parents=True)
    (site.batches / "window/manifest.json").touch()
    CollectorKey.generate().save(site.root / "another.key")
    run = ["run", *site.collect_args[1:5], "--reports", site.reports, "--state", site.root / "new"]
    arguments = {
        "shuffle": site.shuffle_args,
        "collect": site.collect_args,
        "run": [*run, "--out", site.results],
    }[command]
    arguments[arguments.index(flag) + 1] = site.root / value
    assert_refused(site, arguments, cause)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--until soon", "not a time"),
        ("-- --runner=NoSuchRunner", "Beam refuses"),
        ("-- --flush", "no option --flush"),
        ("-- --runner=DirectRunner --dry-run", "no option --dry-run"),
        ("-- --runner=PortableRunner --dry-run", "no option --dry-run"),
        ("-- --job_name", "expected one argument"),
    ],
)
def test_shuffle_refuses_a_bad_option(site, flags, cause):
    assert_refused(site, [*site.shuffle_args, *flags.split()], cause)
