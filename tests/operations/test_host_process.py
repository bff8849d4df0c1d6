"""The pipelines as a library inside someone else's program."""

import base64
import bz2
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import apache_beam as beam
import numpy as np
import pytest

from augshuffle import CollectorKey, InputError, pipelines, times
from augshuffle.pipelines import collecting, staging
from augshuffle.transforms import Block
from augshuffle.transforms.spill import new_spill
from support.site import Site, snapshot
from support.tasks import HOUR, START


def python(script):
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    return ended.returncode, ended.stdout, ended.stderr


def test_beam_is_imported_only_for_a_job_and_leaves_the_hosts_settings_alone(site):
    site.add([0] * 5)
    site.shuffle(), site.collect()
    site.add([0] * 5)  # late
    site.add([1] * 5, START + HOUR)  # not yet due
    script = f"""
import logging, os, sys
from augshuffle import pipelines
from augshuffle.host_logging import host_logging_unchanged
os.chdir({str(site.root)!r})

def both(until):
    places = dict(reports="reports", state="state", out="batches")
    shuffled = pipelines.shuffle("task.toml", until=until, **places)
    done = pipelines.collect("task.toml", key="collector.key", batches="batches", out="results")
    account = shuffled.account
    print(account.late, account.pending, len(done.collected), "apache_beam" in sys.modules)

def settings():
    engine = logging.getLogger("apache_beam.runners.portability.fn_api_runner.fn_runner")
    root = logging.root
    return root.level, root.handlers[:], root.filters[:], engine.filters[:], sys.stderr

before = settings()
both({START + 2 * HOUR})
both({times.now()})
print(settings() == before)
with host_logging_unchanged(), host_logging_unchanged():
    logging.getLogger('host').warning('still shown')
"""
    assert python(script) == (0, "5 5 0 False\n5 0 1 True\nTrue\n", "still shown\n")


def test_two_runs_in_threads_do_not_disturb_each_other(tmp_path, monkeypatch):
    """Both jobs start with both spills open. The small one ends first, and closes its own."""
    sizes = {Site(tmp_path / "small"): 500, Site(tmp_path / "large"): 5000}
    for site, size in sizes.items():
        site.add([0] * size)
    together, run_pipeline = threading.Barrier(2), staging.run_pipeline

    def at_once(*arguments):
        together.wait(120)
        return run_pipeline(*arguments)

    monkeypatch.setattr(staging, "run_pipeline", at_once)
    with ThreadPoolExecutor(2) as pool:
        summaries = list(pool.map(Site.run, sizes))
    for summary, (site, size) in zip(summaries, sizes.items(), strict=True):
        assert [(each.reports, each.invalid) for each in summary.collect.collected] == [(size, 0)]
        assert site.summary()["rows"][0]["count"] == pytest.approx(size, abs=54)  # 1e-11


def test_the_hosts_own_pipeline_never_writes_to_a_runs_spill():
    coder, rows = beam.coders.registry.get_coder(Block), np.ones((1000, 52), np.uint8)
    with new_spill():
        coded = coder.encode(Block(rows))
    assert np.array_equal(coder.decode(coded).rows, rows)


def test_a_bad_option_for_beam_is_an_error_and_prints_nothing(site, capsys):
    with pytest.raises(InputError, match="invalid int value"):
        site.shuffle(beam_args=["--direct_num_workers=many"])
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("in_one_job", [False, True])
def test_a_key_in_memory_works_and_is_in_no_graph_and_no_file(site, monkeypatch, in_one_job):
    graphs, to_runner_api = [], beam.Pipeline.to_runner_api

    def recorded(*arguments, **options):
        graphs.append(to_runner_api(*arguments, **options))
        return graphs[-1]

    monkeypatch.setattr(beam.Pipeline, "to_runner_api", recorded)
    site.add([2] * 9)
    site.key_path.unlink()
    site.key_path = site.key
    summary = site.run().collect if in_one_job else site.shuffle() and site.collect()
    assert [(each.reports, each.invalid) for each in summary.collected] == [(9, 0)]

    graph = graphs[-1].SerializeToString()
    packed = re.findall(rb"QlpoO(?:[\w+/]{3})(?:[\w+/=]{4})+", graph)  # bzip2 in base64
    pickles = [bz2.BZ2Decompressor().decompress(base64.b64decode(each)) for each in packed]
    seen = b"".join([graph, *pickles, *snapshot(site.root).values()])
    assert site.task.public_key.raw in seen  # so the pickles were really opened
    assert site.key.raw not in seen
    assert site.key.raw.hex().encode() not in seen


def test_a_key_in_memory_is_refused_if_it_is_wrong_or_cannot_reach_the_workers(site):
    places = {"batches": site.root, "out": site.results}
    with pytest.raises(InputError, match="does not match the given key"):
        pipelines.collect(site.task, key=CollectorKey.generate(), **places)
    with pytest.raises(InputError, match="never put in a job graph"):
        pipelines.collect(
            site.task, key=site.key, beam_args=["--direct_running_mode=multi_processing"], **places
        )


def test_the_host_hears_of_a_workers_progress(site, monkeypatch):
    write, shares = collecting.write_result, []

    def half_way(histogram, results, on_progress):
        on_progress(0.5)
        write(histogram, results)

    monkeypatch.setattr(collecting, "write_result", half_way)
    site.add([0])
    site.run(on_progress=shares.append)
    assert shares == [0.5]
