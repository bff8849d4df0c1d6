"""The unbounded job on DirectRunner, fed by TestStream. Timestamps are times of arrival."""

from collections import Counter
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import Mock, patch

import apache_beam as beam
from apache_beam.testing.test_stream import TestStream as Arrivals
from apache_beam.transforms.window import TimestampedValue

from augshuffle import times
from augshuffle.pipelines.execution import Execution
from augshuffle.pipelines.runner import new_pipeline
from augshuffle.pipelines.streaming.graph import MessageSource, build_job
from augshuffle.pipelines.streaming.request import StreamRequest
from augshuffle.pipelines.streaming.spooling import Spool
from augshuffle.release.runs import new_run
from augshuffle.storage import locate
from augshuffle.transforms import RunKey, counters
from augshuffle.transforms.progress import Progress
from support.streams import message


def request(site, tell=lambda summary: None, states=None, **options):
    states = states or [site.task_state]
    return StreamRequest(states, locate(site.batches), Execution(), 1, tell, **options)


@contextmanager
def spooling(site, tell=lambda summary: None, states=None, lost_before=None):
    """A stream on one machine, which is running until the block ends."""
    asked = request(site, tell, states)
    with ExitStack() as stack:
        runs = [stack.enter_context(new_run(state)) for state in asked.states]
        yield Spool(asked, runs, lost_before or {})


def play(site, *events, readers=1, drained=False, states=None, lost_before=None, holds=None):
    """An event is a watermark, or a time of arrival with reports, bytes or a reader's Progress.

    The readers say when they pass each watermark, and at the end they catch up with the clock. If
    the job is `drained`, they say nothing, and the watermark goes to infinity all the same.
    Gives the count of rejected reports by reason, and adds what was held to the set `holds`.
    """
    arrivals, watermark = Arrivals(coder=beam.coders.PickleCoder()), 0
    for event in events if drained else [*events, times.now()]:
        if isinstance(event, int):
            if not drained:
                steps = (Progress(reader, watermark, event) for reader in range(readers))
                arrivals.add_elements([TimestampedValue(step, watermark) for step in steps])
            arrivals.advance_watermark_to(watermark := event)
        else:
            time, content = event
            content = message(content) if isinstance(content, list) else content
            arrivals.add_elements([TimestampedValue(content, time)])
    read = arrivals.with_output_types(Any)
    source = MessageSource(lambda _: read, readers, lost_before or {})
    pipeline, asked = new_pipeline((), streaming=True), request(site, states=states)
    rejected = Counter()

    def counter(namespace, name):  # the streaming DirectRunner loses most of its metrics
        return Mock(inc=lambda by=1: namespace == counters.REJECTED and rejected.update({name: by}))

    with ExitStack() as stack:
        runs = [stack.enter_context(new_run(state)) for state in asked.states]
        keys = [stack.enter_context(RunKey.drawn(run.folder / "key")) for run in runs]
        build_job(pipeline, asked, source, runs, keys)
        with patch.object(counters, "Metrics", Mock(counter=counter)):
            pipeline.run().wait_until_finish()
        if holds is not None:
            holds.update(*(run.holds() for run in runs))
    return rejected
