"""Choosing a Beam runner, and seeing a pipeline through on it."""

import io
import logging
import re
from collections.abc import Callable, Sequence
from contextlib import nullcontext, redirect_stderr
from typing import Any, ClassVar, TypeVar
from weakref import WeakKeyDictionary

import apache_beam as beam
from apache_beam.metrics import MetricsFilter
from apache_beam.options.pipeline_options import DirectOptions, PipelineOptions, StandardOptions
from apache_beam.runners.direct.direct_runner import BundleBasedDirectRunner
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from augshuffle.cores import cores
from augshuffle.errors import AugshuffleError, InputError
from augshuffle.transforms.counters import ENGINES
from augshuffle.transforms.spill import SPILL

T = TypeVar("T")
_OUR_FLAG = re.compile(r"--(\w+-|(flush|until|json|task|key|reports|state|out|watch)(=|$))")
_IN_PROCESS = ("", "direct", "directrunner", "fnapirunner")


class _Options(PipelineOptions):
    """Beam asks for hundreds of views while it builds a graph, and makes a parser for each."""

    _views: ClassVar[WeakKeyDictionary["_Options", dict[type, Any]]] = WeakKeyDictionary()

    def view_as(self, cls: type) -> Any:
        views = self._views.setdefault(self, {})
        if cls not in views:
            views[cls] = super().view_as(cls)  # it shares this object's values
        return views[cls]


def runner_name(beam_args: Sequence[str]) -> str:
    """In lower case, and empty if none is given."""
    return str(PipelineOptions(list(beam_args)).view_as(StandardOptions).runner or "").lower()


def is_in_process(beam_args: Sequence[str]) -> bool:
    return runner_name(beam_args) in _IN_PROCESS


def new_pipeline(beam_args: Sequence[str], *, streaming: bool = False) -> beam.Pipeline:
    """DirectRunner means its in-process engine: left to itself, it would download another."""
    # Beam would drop one of ours in silence, and a lost --dry-run releases a window for good.
    if misplaced := next(filter(_OUR_FLAG.match, beam_args), None):
        raise InputError(f"Beam has no option {misplaced}.", "Put it before '--'.")
    try:
        with redirect_stderr(io.StringIO()) as usage:
            options = _Options([*beam_args, *["--streaming"] * streaming])
            if not is_in_process(beam_args):
                return beam.Pipeline(options=options)
            unknown = _unknown_options(options, beam_args)
    except (SystemExit, ValueError) as error:
        detail = usage.getvalue().rpartition("error: ")[2] if type(error) is SystemExit else error
        raise InputError(f"Beam refuses the options after '--': {str(detail).strip()}") from None
    if unknown:
        raise InputError(f"Beam has no option {unknown[0]}.", "Only Beam's options follow '--'.")
    if streaming:
        return beam.Pipeline(BundleBasedDirectRunner(), options)
    if not any(argument.startswith("--direct_num_workers") for argument in beam_args):
        options.view_as(DirectOptions).direct_num_workers = cores()
    # Its warning is wrong: it runs those workers as threads, and opens no socket to do so.
    logging.getLogger(FnApiRunner.__module__).addFilter(_is_not_about_workers)
    return beam.Pipeline(FnApiRunner(), options)


def run_pipeline(build: Callable[[beam.Pipeline], object], beam_args: Sequence[str]) -> set[str]:
    """Runs to the end, and gives the engines that the workers chose, if the runner can say."""
    pipeline = new_pipeline(beam_args)
    build(pipeline)
    mode = pipeline.options.view_as(DirectOptions).direct_running_mode
    shares_memory = is_in_process(beam_args) and mode != "multi_processing"
    with SPILL.opened() if shares_memory else nullcontext():
        result = with_first_cause(pipeline.run)
        state = with_first_cause(result.wait_until_finish)
    if state != beam.runners.runner.PipelineState.DONE:
        raise AugshuffleError(f"The Beam job ended as {state}.", "See the runner's own log.")
    try:
        counters = result.metrics().query(MetricsFilter().with_namespace(ENGINES))["counters"]
    except NotImplementedError:
        return set()
    return {counter.key.metric.name for counter in counters}


def with_first_cause(step: Callable[[], T]) -> T:
    try:
        return step()
    except Exception as error:
        raise _first_cause(error) from error


def _unknown_options(options: PipelineOptions, beam_args: Sequence[str]) -> list[str]:
    """Beam would drop them with a warning. Another runner may have options of its own."""
    if not beam_args or not beam_args[0].startswith("--"):
        return list(beam_args[:1])
    given = options.get_all_options(retain_unknown_options=True)
    return [f"--{name}" for name in given.keys() - options.get_all_options().keys()]


def _is_not_about_workers(record: logging.LogRecord) -> bool:
    return "direct_num_workers" not in record.getMessage()


def _first_cause(error: Exception) -> BaseException:
    """A worker's own error if it came through whole, and otherwise the runner's last word."""
    found: Exception | None = None
    link: BaseException | None = error
    while link is not None:
        if isinstance(link, KeyboardInterrupt):  # a lone worker runs in the main thread
            return KeyboardInterrupt()
        if isinstance(link, AugshuffleError) or (isinstance(link, OSError) and not found):
            found = link
        link = link.__cause__ or (None if link.__suppress_context__ else link.__context__)
    lines = str(error).strip().splitlines() or [type(error).__name__]
    return found or AugshuffleError(
        f"The Beam job failed: {lines[-1].rstrip('.')}.",
        "No report is lost. Run the command again.",
    )
