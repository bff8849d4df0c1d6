"""The twelve rules of docs/protocol.md, on the real pipelines. Each fails if its rule is broken."""

import hashlib
import json
import logging
import re
import shutil
from fractions import Fraction
from pathlib import Path

import apache_beam as beam
import fastavro
import numpy as np
import pytest
from scipy import stats

from augshuffle import AugshuffleError, Client, InputError, Report, Task, calibrate
from augshuffle.crypto import prf
from augshuffle.crypto.prf import Purpose, RunKey
from augshuffle.crypto.rows import as_rows
from augshuffle.mechanisms.laws import AsymmetricGeometric
from augshuffle.pipelines import runner
from augshuffle.task.canonical import canonical_form
from augshuffle.transforms import PlacedBlock, sample
from support.commands import invoke
from support.site import Site, snapshot
from support.tasks import HOUR, START, make_reports, make_task

FALSE_FAILURE = 1e-10
"""For each statistical assertion here."""
ROOT = Path(__file__).parents[2]
MANY_ITEMS = [f"item {number}" for number in range(400)]


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Two windows of several shards. Reports arrive sorted, and only two items have any."""
    site = Site(tmp_path_factory.mktemp("site"), items=MANY_ITEMS, privacy=calibrate(1, beta=0.7))
    site.sent = [report.ciphertext for report in site.add([0] * 3000 + [1] * 3000)]
    site.add([0] * 6000, START + HOUR)
    site.shuffled = site.shuffle()
    site.seen = site.batch()
    sent = set(site.sent)
    site.is_real = np.array([ciphertext in sent for ciphertext in site.seen])
    site.dummies = [ciphertext for ciphertext in site.seen if ciphertext not in sent]
    return site


def uncorrelated(first, second):
    return stats.spearmanr(first, second).pvalue > FALSE_FAILURE


def test_1_place_in_the_batch_says_nothing_of_arrival_item_or_kind(released):
    places = np.arange(len(released.seen))
    arrival = {ciphertext: order for order, ciphertext in enumerate(released.sent)}
    sizes = [shard["records"] for shard in released.manifest()["shards"]]
    assert len(sizes) > 1
    within_shard = np.concatenate([np.arange(size) / size for size in sizes])
    real, items = released.is_real, released.opened(released.seen)
    for place in (places, within_shard):
        assert uncorrelated(place[real], [arrival[c] for c in released.seen if c in arrival])
        assert uncorrelated(place[~real], items[~real])
        assert uncorrelated(place, real)
    assert uncorrelated(items[:-1], items[1:])


def test_1_the_order_is_a_secret_of_the_run(site):
    sent = {report.ciphertext for report in site.add([0] * 500)}
    shutil.copytree(site.state, site.root / "other state")
    orders = []
    for state in (site.state, site.root / "other state"):
        site.shuffle(state=state)
        kept = [ciphertext for ciphertext in site.batch() if ciphertext in sent]
        orders.append(np.argsort(kept))
        shutil.rmtree(site.batches)
    assert uncorrelated(*orders)
    assert uncorrelated(orders[0], np.arange(500))


def test_1_the_number_of_shards_follows_from_n_and_the_task(tmp_path):
    """The batch's real size falls on both sides of a step in the number of shards."""
    privacy = calibrate(1, mechanism="s1geo", beta=0.63211)
    site = Site(tmp_path, items=["only"], privacy=privacy)
    windows = [START + HOUR * number for number in range(6)]
    for window in windows:
        site.add([0], window)
    site.shuffle()
    assert privacy.dummies.mean > 1 << 14
    assert len({len(site.manifest(window)["shards"]) for window in windows}) == 1


def test_2_every_item_gets_dummies_by_the_law(released):
    counts, law = released.item_counts(released.dummies), released.task.privacy.dummies
    assert counts.min() > 0
    z = (counts.mean() - law.mean) / (law.variance / len(counts)) ** 0.5
    assert abs(z) < 7.5  # 6.5 would do for a normal mean; this law's tails are a little heavier
    assert 0.25 < counts.var() / law.variance < 4
    next_window = released.item_counts(released.batch(START + HOUR), START + HOUR)
    assert uncorrelated(counts[2:], next_window[2:])


def test_3_a_dummy_looks_like_a_report(released):
    assert {len(ciphertext) for ciphertext in released.seen} == {52}
    assert len({ciphertext[:32] for ciphertext in released.seen}) == len(released.seen)
    assert released.opened(released.dummies).min() >= 0
    bits = np.unpackbits(as_rows(b"".join(released.seen), 52), axis=1)
    real, dummy = bits[released.is_real], bits[~released.is_real]
    spread = (0.25 / len(real) + 0.25 / len(dummy)) ** 0.5
    assert np.abs(real.mean(axis=0) - dummy.mean(axis=0)).max() < 7.5 * spread


def test_3_nothing_travels_with_a_record(released):
    for path in released.batch_folder().glob("*.avro"):
        with path.open("rb") as file:
            reader = fastavro.reader(file)
            assert set(reader.metadata) == {"avro.schema", "avro.codec"}
            assert [field["name"] for field in reader.writer_schema["fields"]] == ["ciphertext"]


def test_4_attempts_under_one_key_agree_however_the_input_is_cut(tmp_path, known_key):
    site = Site(tmp_path, privacy=calibrate(1, beta=0.7))
    reports = site.add([0, 1, 2] * 100)
    shutil.copytree(site.state, site.root / "retry")
    site.shuffle()
    first = site.batch()
    shutil.rmtree(site.batches)
    site.write(reports[::-2])
    site.shuffle(state=site.root / "retry", beam_args=["--direct_num_workers=3"])
    sent = {report.ciphertext for report in reports}
    assert site.opened(first).tolist() == site.opened(site.batch()).tolist()
    assert [c in sent and c for c in first] == [c in sent and c for c in site.batch()]


def test_4_which_of_two_attempts_at_a_dummy_survives_leaves_no_mark():
    random = np.random.default_rng(1)
    positions, first, second = (random.integers(0, 256, (4000, n), np.uint8) for n in (16, 52, 52))
    both = PlacedBlock.joined(PlacedBlock.of(positions, attempt) for attempt in (first, second))
    survivors = both.sorted_distinct(16).ciphertexts
    assert len(survivors) == 4000
    assert survivors[:, 0].mean() == pytest.approx(127.5, abs=8)


def test_4_the_coin_is_independent_of_the_position(tmp_path, known_key):
    site = Site(tmp_path, privacy=calibrate(1, beta=0.5))
    sent = [report.ciphertext for report in site.add([0] * 2000)]
    site.shuffle()
    with RunKey.drawn(tmp_path / "same key") as key:
        position = key.prf(site.task.id, START, Purpose.REPORT_POSITION)
    positions = dict(
        zip(sent, map(bytes, position.of_rows(as_rows(b"".join(sent), 52))), strict=True)
    )
    kept = [positions[ciphertext] for ciphertext in site.batch() if ciphertext in positions]
    assert kept == sorted(kept)
    assert stats.binomtest(len(kept), len(sent), 0.5).pvalue > FALSE_FAILURE
    assert stats.binomtest(sum(p[0] < 128 for p in kept), len(kept), 0.5).pvalue > FALSE_FAILURE


def test_4_the_key_is_gone_afterwards_and_was_never_logged(site, known_key, caplog):
    site.add([0] * 10)
    with caplog.at_level(logging.DEBUG):
        summary = site.shuffle()
    written = b"".join(snapshot(site.root).values()) + f"{caplog.text}{summary}".encode()
    assert summary.released
    assert b"k" * 32 not in written
    assert b"6b" * 32 not in written


def test_4_no_weak_generator_is_on_the_path():
    folders = ["transforms", "pipelines", "schemas"]
    folders += [f"augshuffle/{name}" for name in ("crypto", "mechanisms", "release", "task")]
    weak = re.compile(r"^\s*(import|from) random\b|(np|numpy)\.random|Reshuffle\(", re.M)
    sources = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    assert len(sources) > 30
    assert [path.name for path in sources if weak.search(path.read_text())] == []
    for command in ("init", "shuffle", "run"):
        assert "seed" not in invoke(command, "--help").stdout


def test_5_a_window_is_released_once(site):
    site.add([0] * 10)
    site.shuffle()
    published = snapshot(site.batches)
    site.add([1] * 5)
    site.add([1] * 3, START + HOUR)
    shutil.rmtree(site.batches)
    summary = site.shuffle(flush=True)
    assert published.items() <= snapshot(site.batches).items()
    assert (summary.account.late, site.manifest(START + HOUR)["reports"]) == (5, 3)


def test_5_nothing_is_published_before_the_ledger_has_it(site, monkeypatch):
    def refuse(*_):
        raise AugshuffleError("no ledger")

    site.add([0] * 10)
    monkeypatch.setattr("augshuffle.release.ledger.Ledger.commit", refuse)
    with pytest.raises(AugshuffleError, match="no ledger"):
        site.shuffle()
    assert snapshot(site.batches) == {}


def test_5_a_mistyped_state_is_an_error_and_not_an_empty_ledger(site):
    site.add([0])
    with pytest.raises(InputError, match="does not exist"):
        site.shuffle(state=site.root / "stat")
    assert not (site.root / "stat").exists()
    assert not site.batches.exists()


def test_6_duplicates_count_once(site):
    reports = site.add([0] * 40)
    site.write(reports[:10] * 3)
    *same, last = reports[0].ciphertext
    site.write([Report(site.task.id, START, bytes([*same, last ^ 1]))])
    summary = site.shuffle()
    assert (site.manifest()["reports"], summary.account.duplicate) == (41, 30)
    assert len(set(site.batch())) == len(site.batch())


def test_7_a_misaddressed_report_never_reaches_the_collector(site):
    task = site.task
    [good] = site.add([0])
    strays = [
        *make_reports(make_task(site.key, name="another"), [0]),
        *make_reports(task, [0, 0], START + 1),
        *make_reports(task, [0, 0], START - HOUR),
        *make_reports(task, [0] * 5, START + HOUR * 10**6),
        Report(task.id, START, good.ciphertext + b"!"),
        Report(task.id, START, good.ciphertext[:-1]),
        Report(task.id, START, b""),
    ]
    site.write(strays)
    account = site.shuffle(flush=True, until=START + HOUR * 10**7).account
    assert (account.wrong_task, account.wrong_window, account.early, account.malformed) == (
        1,
        4,
        5,
        3,
    )
    assert len(list(site.batches.rglob("manifest.json"))) == site.manifest()["reports"] == 1
    assert set(site.batch()) & {report.ciphertext for report in (good, *strays)} == {
        good.ciphertext
    }


def test_8_too_little_noise_is_refused_though_the_id_is_right(site):
    document = site.task._hashed_fields()
    document["privacy"]["dummies"]["nu"] = 52
    forged_id = hashlib.sha256(canonical_form(document)).hexdigest()
    text = site.task.to_toml().replace("nu = 53", "nu = 52").replace(site.task.id.hex(), forged_id)
    site.task_path.write_text(text)
    for arguments in (
        ["approve", "--task", site.task_path, "--state", site.state],
        site.shuffle_args,
    ):
        refusal = invoke(*arguments)
        assert refusal.returncode == 2
        assert "does not deliver the stated guarantee" in refusal.stderr


def test_8_only_an_approved_task_is_shuffled_and_clients_pin_theirs(site):
    approved, site.task = site.task, make_task(site.key, privacy=calibrate(9))
    site.add([0])
    with pytest.raises(InputError, match="not approved"):
        site.shuffle()
    (site.state / approved.label).rename(site.state / site.task.label)
    with pytest.raises(InputError, match="approves another task"):
        site.shuffle()
    with pytest.raises(InputError, match="not the pinned"):
        Client(site.task, task_id=approved.id.hex())


def test_9_the_manifest_says_nothing_more(released):
    manifest = released.manifest()
    assert set(manifest) == {"format", "task_id", "window_start", "reports", "shards"}
    assert {key for shard in manifest["shards"] for key in shard} == {"name", "records", "sha256"}
    assert manifest["reports"] == len(released.sent)


def test_9_no_count_of_dummies_or_kept_reports_is_written_down(tmp_path, monkeypatch, caplog):
    site = Site(tmp_path, items=MANY_ITEMS, privacy=calibrate(1, beta=0.7))
    sent = {report.ciphertext for report in site.add([0] * 3000)}
    results, run = [], beam.Pipeline.run

    def recorded(pipeline, *arguments):
        results.append(run(pipeline, *arguments))
        return results[-1]

    monkeypatch.setattr(runner.beam.Pipeline, "run", recorded)
    with caplog.at_level(logging.INFO):
        printed = invoke(*site.shuffle_args, "--json")
    documents = [data.decode() for name, data in snapshot(site.root).items() if ".json" in name]
    metrics = [
        metric.committed for kind in results[-1].metrics().query().values() for metric in kind
    ]
    text = " ".join([*documents, printed.stdout, printed.stderr, caplog.text, json.dumps(metrics)])
    text = re.sub(r'"records": \d+', "", text.replace(str(tmp_path), ""))  # the batch shows these
    kept = len(sent & set(site.batch()))
    numbers = set(map(int, re.findall(r"(?<![\w.-])\d+(?![\w.-])", text)))
    assert len(sent) in numbers
    assert not numbers & {kept, len(site.batch()) - kept}


@pytest.mark.parametrize("beta", [1e-6, 0.1, 0.5, 0.5786, 1 - 2**-53])
def test_10_the_coin_is_compared_exactly(beta):
    edge = Fraction(beta) * 2**128
    assert edge.denominator == 1
    coins = [0, int(edge) - 1, int(edge), int(edge) + 1, 2**128 - 1]
    rows = as_rows(b"".join(coin.to_bytes(16) for coin in coins), 16)
    assert sample._below(rows, beta).tolist() == [True, True, False, False, False]


def test_10_no_tail_is_cut():
    class Lucky(prf.RandomWords):
        """Wins so many tosses, the chance of which is far below any float's reach."""

        words_of_ones = 5000 // 64

        def take(self, chosen):
            self.words_of_ones -= 1
            return np.full(len(chosen), 2**64 - 1 if self.words_of_ones > 0 else 0, np.uint64)

    assert AsymmetricGeometric(0, 0.0, 0.5).sample(Lucky(None, range(1)))[0] > 4000


def test_11_a_value_off_the_list_is_reported_all_the_same(site):
    report = Client(site.task).report("mauve", START)
    assert site.opened([report.ciphertext]).tolist() == [site.task.items.index("(other)")]


def test_11_without_an_other_item_it_stops_encrypt_before_anything_is_written(tmp_path):
    make_task(items=["red", "green"]).save(tmp_path / "task.toml")
    (tmp_path / "values.txt").write_text("red\n" * 50 + "mauve\n")
    arguments = ["--task", tmp_path / "task.toml", "--out", tmp_path / "reports"]
    refusal = invoke("encrypt", tmp_path / "values.txt", *arguments)
    assert (refusal.returncode, snapshot(tmp_path / "reports")) == (2, {})
    assert "mauve" in refusal.stderr
    with pytest.raises(InputError, match="no other item"):
        Client(Task.load(tmp_path / "task.toml")).report("mauve")


def test_12_what_does_not_open_is_counted_and_stops_nothing(site):
    site.add([0] * 300 + [4, 2**32 - 1])
    [another_window] = make_reports(site.task, [0], START + HOUR)
    junk = [bytes(52), b"\xff" * 52, another_window.ciphertext]
    site.write(Report(site.task.id, START, ciphertext) for ciphertext in junk)
    site.shuffle()
    site.collect()
    summary = site.summary()
    assert (summary["reports"], summary["invalid"]) == (305, 5)
    assert abs(summary["rows"][0]["count"] - 300) < 55  # fails with probability under 1e-11
