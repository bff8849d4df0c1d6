import json

import apache_beam as beam
import numpy as np
import pytest

from augshuffle.pipelines.runner import run_pipeline
from augshuffle.schemas import report_folder
from augshuffle.transforms import (
    AugmentedShuffle,
    Block,
    Collect,
    PlacedBlock,
    ReadReports,
    RunKey,
    WindowReports,
    dummies,
    read,
    sample,
    shuffle,
)
from augshuffle.transforms.spill import new_spill
from support.site import Site
from support.tasks import HOUR, START, make_reports


def outputs_of(site, source, look, **options):
    """Shuffles the source's reports, and gives what `look` makes of the shards, sorted."""
    path = site.root / "outputs"
    path.write_text("")

    def keep(output):
        with path.open("a") as file:
            file.write(json.dumps(output) + "\n")

    def build(pipeline):
        blocks = pipeline | source | WindowReports(site.task)
        blocks | AugmentedShuffle(site.task, key, **options) | look | beam.Map(keep)

    with RunKey.drawn(site.root / "run.key") as key:
        run_pipeline(build, ["--direct_num_workers=1"])
    return sorted(map(json.loads, path.read_text().splitlines()))


def histograms(site, source):
    figures = beam.Map(lambda got: [got.window_start, got.reports, got.estimates.count.tolist()])
    return outputs_of(site, source, Collect(site.task, site.key_path) | figures)


@pytest.mark.parametrize("from_files", [False, True])
def test_the_public_transforms_take_single_reports_or_files(site, from_files):
    reports = make_reports(site.task, [0] * 300) + make_reports(site.task, [2] * 200, START + HOUR)
    site.write(reports)
    windowed = beam.Map(lambda each: beam.window.TimestampedValue(each, 0)) | beam.WindowInto(
        beam.window.FixedWindows(7)
    )
    source = ReadReports(site.reports) if from_files else beam.Create(reports) | windowed
    first, second = histograms(site, source)
    close = {"abs": 54}  # fails with chance under 1e-10
    assert first == [START, 300, pytest.approx([300, 0, 0, 0], **close)]
    assert second == [START + HOUR, 200, pytest.approx([0, 0, 200, 0], **close)]


@pytest.mark.parametrize("kind", [Block, PlacedBlock])
@pytest.mark.parametrize("rows", [0, 1, 1000])
def test_a_block_is_coded_as_its_bytes_and_its_width(kind, rows):
    coder = beam.coders.registry.get_coder(kind)
    block = kind(np.random.default_rng(1).integers(0, 256, (rows, 60), np.uint8)[:, 8:])
    assert len(coder.encode(block)) == coder.estimate_size(block) == 5 + 52 * rows
    assert np.array_equal(coder.decode(coder.encode(block)).rows, block.rows)
    with new_spill() as spill:
        first, second = (coder.encode(b.spilled(spill)) for b in (block, kind(block.rows[::-1])))
        assert len(first) < 100
        assert np.array_equal(coder.decode(first).rows, coder.decode(second).rows[::-1])
    if rows == 1000:
        with new_spill() as spill, pytest.raises(OSError, match="cannot be read back"):
            block.spilled(spill)
            len(coder.decode(first).rows)


def test_no_stage_funnels_a_window_through_one_worker(tmp_path, monkeypatch):
    """One file, one window: the largest unit of work in each stage is a small share of it."""
    site = Site(tmp_path, items=[str(item) for item in range(1500)])
    site.add([0] * 100_000)
    monkeypatch.setattr(report_folder, "PART_BYTES", 1 << 19)
    units = {"read": [], "deduplicate": [], "dummies": [], "sort": []}

    def spy(owner, name, stage, size):
        real = getattr(owner, name)

        def noted(*arguments):
            result = real(*arguments)
            units[stage].extend(size(result, *arguments))
            return result

        monkeypatch.setattr(owner, name, noted)

    spy(read, "split", "read", lambda parts, *_: [part.end - part.start for part in parts])
    spy(dummies, "seal_many", "dummies", lambda sealed, *_: [len(sealed)])
    distinct = PlacedBlock.sorted_distinct

    def sorted_distinct(block, *leading):
        units["sort" if leading else "deduplicate"].append(len(block.rows))
        return distinct(block, *leading)

    monkeypatch.setattr(PlacedBlock, "sorted_distinct", sorted_distinct)
    site.shuffle()
    units["collect"] = [shard["records"] for shard in site.manifest()["shards"]]
    for stage, sizes in units.items():
        assert max(sizes) < sum(sizes) / 8, stage


def test_units_of_work_stay_small_at_a_billion_reports(site):
    window_bytes = 10**9 * 52
    plan = shuffle._Plan(site.task, window_bytes)
    assert window_bytes / plan.slices <= 128 << 20
    assert window_bytes / plan.shard_count(10**9) <= 32 << 20
    buckets = sample._bucket_count(window_bytes)
    assert window_bytes / buckets <= 32 << 20


def test_how_the_work_is_cut_up_never_changes_the_shards(site, known_key, monkeypatch):
    """Fewer slices than shards are cut, and more are joined."""
    monkeypatch.setattr(shuffle, "_SMALL_SHARD_RECORDS", 100)
    reports = make_reports(site.task, [0, 1] * 150)
    real = {report.ciphertext for report in reports}

    def places_of_reports(shard):
        rows = [row.tobytes() for row in shard.ciphertexts]
        return shard.index, shard.shard_count, [row.hex() * (row in real) for row in rows]

    cut, joined = (
        outputs_of(site, beam.Create(reports), beam.Map(places_of_reports), input_bytes=size)
        for size in (0, 1 << 30)
    )
    assert shuffle._Plan(site.task, 0).slices < 8 < shuffle._Plan(site.task, 1 << 30).slices
    assert [shard[:2] for shard in cut] == [[index, 8] for index in range(8)]
    assert cut == joined
