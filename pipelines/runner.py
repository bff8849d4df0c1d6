"""Choosing a Beam runner, and seeing a pipeline through on it."""

import re
import shutil
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeVar
from weakref import WeakKeyDictionary

import apache_beam as beam
from apache_beam.metrics import MetricsFilter
from apache_beam.options.pipeline_options import (
    DirectOptions,
    PipelineOptions,
    StandardOptions,
    _BeamArgumentParser,
)
from apache_beam.runners.direct.direct_runner import BundleBasedDirectRunner
from apache_beam.runners.portability.fn_api_runner import FnApiRunner

from augshuffle.cores import cores
from augshuffle.errors import AugshuffleError, InputError
from augshuffle.host_logging import host_logging_unchanged
from augshuffle.transforms.counters import ENGINES

T = TypeVar("T")
_OUR_FLAG = re.compile(r"--(\w+-|(flush|until|json|task|key|reports|state|out|watch)(=|$))")
_IN_PROCESS = ("", "direct", "directrunner", "fnapirunner")


class _Options(PipelineOptions):
    """Caches its views. Beam asks for hundreds to build a graph, and each is slow to make."""

    _views: ClassVar[WeakKeyDictionary["_Options", dict[type, Any]]] = WeakKeyDictionary()

    def view_as(self, cls: type) -> Any:
        views = self._views.setdefault(self, {})
        if cls not in views:
            views[cls] = super().view_as(cls)  # it shares this object's values
        return views[cls]


@host_logging_unchanged()
def runner_name(beam_args: Sequence[str]) -> str:
    """In lower case, and empty if none is given."""
    return str(PipelineOptions(list(beam_args)).view_as(StandardOptions).runner or "").lower()


def is_in_process(beam_args: Sequence[str]) -> bool:
    return runner_name(beam_args) in _IN_PROCESS


@host_logging_unchanged()
def shares_memory(beam_args: Sequence[str]) -> bool:
    mode = PipelineOptions(list(beam_args)).view_as(DirectOptions).direct_running_mode
    return is_in_process(beam_args) and mode != "multi_processing"


def check_options(beam_args: Sequence[str]) -> None:
    # Beam makes this folder for each pipeline, and removes it only when the pipeline is run.
    shutil.rmtree(new_pipeline(beam_args).local_tempdir, ignore_errors=True)


@host_logging_unchanged()
def new_pipeline(beam_args: Sequence[str], *, streaming: bool = False) -> beam.Pipeline:
    """DirectRunner means Beam's in-process engine here. Beam itself would download Prism for it."""
    # Beam ignores options that it does not know, and an ignored --dry-run would release a window.
    if misplaced := next(filter(_OUR_FLAG.match, beam_args), None):
        raise InputError(f"Beam has no option {misplaced}.", "Put it before '--'.")
    try:
        _parse_quietly(beam_args)
        options = _Options([*beam_args, *["--streaming"] * streaming])
        if not is_in_process(beam_args):
            return beam.Pipeline(options=options)
        unknown = _unknown_options(options, beam_args)
    except ValueError as error:
        raise InputError(f"Beam refuses the options after '--': {str(error).strip()}") from None
    if unknown:
        raise InputError(f"Beam has no option {unknown[0]}.", "Only Beam's options follow '--'.")
    direct = options.view_as(DirectOptions)
    if not streaming and not any(arg.startswith("--direct_num_workers") for arg in beam_args):
        direct.direct_num_workers = cores()
    if direct.direct_running_mode == "in_memory":
        # With no mode, the engine runs its workers as threads just the same, and does not print
        # its mistaken warning that they cannot run in parallel.
        direct.direct_running_mode = None
    return beam.Pipeline(BundleBasedDirectRunner() if streaming else FnApiRunner(), options)


@host_logging_unchanged()
def run_pipeline(build: Callable[[beam.Pipeline], object], beam_args: Sequence[str]) -> set[str]:
    """Runs to the end, and gives the engines that the workers chose, if the runner can say."""
    pipeline = new_pipeline(beam_args)
    build(pipeline)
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
    """Beam would only warn of them. Other runners add options, so this is not for them."""
    if not beam_args or not beam_args[0].startswith("--"):
        return list(beam_args[:1])
    given = options.get_all_options(retain_unknown_options=True)
    return [f"--{name}" for name in given.keys() - options.get_all_options().keys()]


class _RaisingParser(_BeamArgumentParser):
    def error(self, message: str) -> None:
        if not message.startswith("ambiguous option"):  # Beam lets these pass too
            raise ValueError(message)


def _parse_quietly(beam_args: Sequence[str]) -> None:
    """Raises ValueError for a bad value, where Beam's own parser would print its usage and exit."""
    if beam_args:
        parser = _RaisingParser(allow_abbrev=False, conflict_handler="resolve")
        for group in PipelineOptions.__subclasses__():
            group._add_argparse_args(parser)
        parser.parse_known_args(list(beam_args))


def _first_cause(error: Exception) -> BaseException:
    """The worker's own exception if the runner kept it, or else the last line of the runner's."""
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
