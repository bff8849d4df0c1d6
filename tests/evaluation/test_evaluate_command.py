import csv
import json
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import augshuffle
from augshuffle.evaluation import figures, result
from support.commands import invoke

COUNTS = {"red": 12_000, "0272": 6000, "=1+1": 1990, r"$\nope$ 猫": 10}


@pytest.fixture
def evaluate(tmp_path, monkeypatch):
    values, out = tmp_path / "values.txt", tmp_path / "out"
    values.write_text("".join(f"{label}\n" * count for label, count in COUNTS.items()), "utf-8")
    saved, savefig = [], Figure.savefig

    def save_and_keep(figure, *arguments, **options):
        saved.append(figure)
        savefig(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", save_and_keep)

    def run(study, *flags, values=values):
        done = invoke("evaluate", study, values, "--out", out, *flags)
        if done.returncode == 0:
            if saved:  # unless the test is `undrawn`
                done.figure = saved.pop()
                assert all(axes.has_data() for axes in done.figure.axes if axes.axison)
                assert has_colour(out / f"{study}.png")
            done.rows = list(csv.DictReader((out / f"{study}.csv").read_text("utf-8").splitlines()))
        return done

    run.out = out
    return run


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing is most of a study's time, and each study has a test that does draw."""
    monkeypatch.setattr(result, "png_bytes", lambda draw: b"\x89PNG")


def has_colour(png):
    """Axes and text are grey, so only data has colour."""
    return np.ptp(imread(png)[..., :3], axis=-1).max() > 0.2


def drawn(axes, label):
    """The heights of the points on one line."""
    [line] = [line for line in axes.lines if line.get_label() == label]
    return line.get_ydata().tolist()


def column(rows, name, **wanted):
    return [float(row[name]) for row in rows if wanted.items() <= row.items()]


def test_utility(evaluate):
    done = evaluate("utility", "--epsilon", "1,5", "--delta", 1e-12, "--delta", 1e-6, "--runs", 50)
    assert list(done.rows[0])[:5] == ["protocol", "epsilon", "delta", "mse", "expected_mse"]
    assert len(done.rows) == 11 * 2 * 2
    skipped = [row for row in done.rows if not row["mse"]]
    assert {(row["protocol"], row["epsilon"]) for row in skipped} == {
        ("bc20", "5.0"),
        ("lwy22", "5.0"),
    }
    assert "bc20 at epsilon 5, not applicable: it needs epsilon of at most 2." in done.stdout
    measured = [row for row in done.rows if row["mse"] and row["epsilon"] == "1.0"]
    assert column(measured, "mse") == pytest.approx(column(measured, "expected_mse"), rel=0.6)
    by_epsilon, by_delta = done.figure.axes
    assert drawn(by_epsilon, "grr") == column(done.rows, "mse", protocol="grr", delta="1e-12")
    assert drawn(by_delta, "grr") == column(done.rows, "mse", protocol="grr", epsilon="1.0")


def test_a_row_depends_on_the_seed_and_not_on_the_other_rows(evaluate, undrawn):
    def sageo(*flags):
        rows = evaluate("utility", "--epsilon", 1, "--runs", 5, *flags).rows
        return column(rows, "mse", protocol="sageo")

    alone = sageo("--protocol", "sageo")
    assert alone == sageo("--protocol", "grr,sageo")
    assert alone != sageo("--protocol", "sageo", "--seed", 1)
    assert alone != sageo("--protocol", "sageo", "--threshold")


def test_json_has_the_rows(evaluate):
    flags = ["--epsilon", 1, "--delta", 0, "--protocol", "sbin,s1geo", "--calibration", "paper"]
    summary = json.loads(evaluate("utility", *flags, "--targets", 2, "--json").stdout)
    sbin, s1geo = summary["rows"]
    assert (summary["users"], summary["items"], sbin["mse"]) == (20_000, 4, None)
    papers = augshuffle.calibrate(1, 0, "s1geo", calibration="paper")
    assert s1geo["expected_mse"] == papers.expected_squared_error(20_000, 4)


@pytest.mark.filterwarnings("error:Glyph")
def test_histogram_keeps_labels_as_text(evaluate):
    done = evaluate("histogram", "--protocol", "sageo")
    rows, [axes] = done.rows, done.figure.axes
    assert [row["item"] for row in rows] == ["red", "0272", "'=1+1", r"$\nope$ 猫"]
    assert column(rows, "estimated_count") == pytest.approx(list(COUNTS.values()), abs=25)
    errors = np.subtract(column(rows, "estimated_count"), column(rows, "true_count"))
    assert [bar.get_height() for bar in axes.patches] == pytest.approx(errors)
    figures.label_ticks(axes, [1], ["$5 or $6"])
    assert not axes.get_xticklabels()[0].get_parse_math()


def test_histogram_of_many_items(evaluate, tmp_path):
    (tmp_path / "many.txt").write_text("".join(f"item-{k}\n" * k * k for k in range(1, 31)))
    rows = evaluate("histogram", "--protocol", "sageo,lwy22", values=tmp_path / "many.txt").rows
    assert (rows[0]["item"], rows[0]["significant"]) == ("item-30", "true")
    assert (rows[29]["item"], rows[29]["significant"]) == ("item-1", "false")
    assert rows[30]["note"].startswith("not applicable: it needs at least")


def test_items_and_column(evaluate, undrawn, tmp_path):
    (tmp_path / "items.txt").write_text("Red\ngreen\n")
    (tmp_path / "visits.csv").write_text("user,colour\n1,red\n2,RED\n3,teal\n")
    flags = ["--items", tmp_path / "items.txt", "--column", "colour", "--protocol", "central"]
    done = evaluate("histogram", *flags, "--runs", 3, values=tmp_path / "visits.csv")
    found = [(row["item"], row["true_count"]) for row in done.rows]
    assert found == [("Red", "2"), ("(other)", "1"), ("green", "0")]
    assert done.stderr == "warning: The histogram study does not use --runs.\n"


def test_communication_trades_bytes_for_error(evaluate):
    rows = evaluate("communication", "--epsilon", 1, "--beta", "0.5,1", "--suite", "rsa2048").rows
    assert column(rows, "total_bytes", protocol="grr") == [2 * 20_000 * 256]
    half, whole = column(rows, "total_bytes", protocol="sageo")
    assert half < 2 * 20_000 * 256 < whole == (2 * 20_000 + 53 * 4) * 256
    half, whole = column(rows, "expected_mse", protocol="sageo")
    assert half > 100 * whole


def test_poisoning_by_share(evaluate):
    flags = ["--epsilon", 5, "--fake-share", "0,0.2", "--protocol", "sageo,bc20", "--runs", 5]
    done = evaluate("poisoning", *flags)
    rows = done.rows
    assert len(rows) == 2 * 2 * 6
    gains = column(rows, "gain", protocol="sageo", defence="none")
    assert gains[0] == 0 < gains[1] < 0.2
    assert drawn(done.figure.axes[0], "sageo") == gains


def test_collusion_with_and_without_dummies(evaluate):
    flags = ["--epsilon", 1, "--colluding-share", "0,0.5,1", "--protocol", "sageo,oue,bc20"]
    rows = evaluate("collusion", *flags).rows

    def actual(protocol, defence, bound="tightest"):
        return column(rows, "actual_epsilon", protocol=protocol, defence=defence, bound=bound)

    assert actual("sageo", "none") == actual("sageo", "dummies") == [1, 1, 1]
    nobody, half, everybody = actual("oue", "none")
    assert nobody == pytest.approx(1) and nobody < half < everybody
    assert everybody == pytest.approx(column(rows, "local_epsilon", protocol="oue")[0])
    assert actual("oue", "dummies")[1:] == pytest.approx([nobody, half], rel=1e-3)
    assert actual("oue", "none", "paper")[1] > half
    assert any(row["note"].startswith("no guarantee") for row in rows if row["protocol"] == "bc20")


def test_bounds(evaluate):
    rows = evaluate("bounds", "--epsilon", 1).rows
    trials = {row["bound"]: row["value"] for row in rows if row["quantity"] == "sbin_trials"}
    assert trials.items() >= {"dkmmn08": "7429", "paper": "974", "exact": "355"}.items()
    assert len(column(rows, "value", quantity="local_epsilon")) == 3


def test_runtime_sends_a_sample_through_the_real_pipeline(evaluate):
    [row] = evaluate("runtime", "--suite", "p256", "--max-reports", 300, "--epsilon", 5).rows
    assert (row["suite"], row["engine"], row["reports"]) == ("p256", "portable", "300")
    assert float(row["squared_error"]) < 4 * (10 / 300) ** 2  # fails with a chance below 1e-9
    assert float(row["shuffle_seconds"]) > 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("accuracy", "Unknown study 'accuracy'"),
        ("utility --protocol sageo,magic", "Unknown protocol 'magic'"),
        ("utility --epsilon nan", "epsilon must be"),
        ("utility --epsilon 1,two", "'two' is not a number"),
        ("utility --epsilon ,", "--epsilon needs at least one value"),
        ("utility --delta 1", "delta must be"),
        ("utility --runs 0", "--runs must be"),
        ("utility --seed -1", "--seed must be"),
        ("utility --calibration loose", "Unknown calibration"),
        ("utility --bound loose", "Unknown bound"),
        ("histogram --epsilon 1,2", "one value of --epsilon"),
        ("poisoning --fake-share 1", "--fake-share must be"),
        ("poisoning --targets 4", "fewer than the 4 items"),
        ("collusion --dummy-ratio nan", "--dummy-ratio must be"),
        ("collusion --colluding-share 1.5", "--colluding-share must be"),
        ("runtime --protocol grr", "has no grr"),
        ("runtime --suite rot13", "Unknown suite"),
        ("bounds --delta 0", "needs a delta above 0"),
    ],
)
def test_a_bad_parameter_is_one_error_and_no_files(evaluate, arguments, cause):
    done = evaluate(*arguments.split())
    assert (done.returncode, done.stderr.count("error:")) == (2, 1)
    assert cause in done.stderr
    assert not evaluate.out.exists()


@pytest.mark.parametrize(("text", "cause"), [("", "empty"), ("red\nred\n", "at least two items")])
def test_too_little_input(evaluate, tmp_path, text, cause):
    (tmp_path / "few.txt").write_text(text)
    done = evaluate("utility", values=tmp_path / "few.txt")
    assert done.returncode == 2 and cause in done.stderr
    assert not evaluate.out.exists()


def test_no_table_without_its_figure(evaluate, undrawn):
    (evaluate.out / "histogram.png").mkdir(parents=True)
    assert evaluate("histogram", "--protocol", "central").returncode == 2
    assert [path.name for path in evaluate.out.iterdir()] == ["histogram.png"]


def test_a_missing_extra_is_named(evaluate, monkeypatch):
    monkeypatch.delattr(augshuffle, "evaluation")
    for name in [name for name in sys.modules if name.startswith("augshuffle.evaluation")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "scipy.stats", None)
    done = evaluate("utility")
    assert done.returncode == 2 and "augshuffle[evaluate]" in done.stderr
