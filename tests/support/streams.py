"""Reports as a broker's messages, and the commands that keep running."""

from augshuffle.ingest.sink import as_container
from augshuffle.reports.blocks import into_blocks
from support.commands import command_line
from support.java import Daemon


def message(reports):
    return as_container(into_blocks(reports))


def start_stream(site, broker, topic, *beam_args, flags=()):
    source = ["--kafka", broker.address, "--topic", topic, *flags]
    places = ["--task", site.task_path, "--state", site.state, "--out", site.batches]
    command = command_line("stream", *source, *places, "--", *beam_args)
    return Daemon(command, site.root / "stream.log")


def start_watching(site):
    command = command_line(*site.collect_args, "--watch", "--interval", "1s")
    return Daemon(command, site.root / "collect.log")
