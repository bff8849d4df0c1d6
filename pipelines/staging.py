"""The shuffler's Beam job: from report files to staged shards, for all tasks at once.

Workers cannot return values to the driver, so they leave it notes in the first run's folder.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import apache_beam as beam

from augshuffle.crypto.prf import RunKey
from augshuffle.documents import Fields
from augshuffle.errors import AugshuffleError
from augshuffle.pipelines.execution import Execution
from augshuffle.pipelines.job_input import Findings, JobInput, Readers
from augshuffle.pipelines.outlets import TaskRuns
from augshuffle.pipelines.runner import run_pipeline
from augshuffle.release.ledger import StagedShard
from augshuffle.release.survey import Survey
from augshuffle.schemas.report_folder import Part, ReportFile
from augshuffle.storage import Location
from augshuffle.transforms.augmented_shuffle import KeyedAugmentedShuffle
from augshuffle.transforms.keyed import Parameters
from augshuffle.transforms.read import SplitFiles
from augshuffle.transforms.sample import KeyedSample
from augshuffle.transforms.spill import NO_SPILL, new_spill
from augshuffle.transforms.stage import stage_shard
from augshuffle.transforms.window import ValidateReports

_ANY_LOOKAHEAD = 1 << 62
"""The driver has decided which windows are due. A worker with a slow clock must not overrule it."""

AttachOutlet = Callable[[TaskRuns, beam.PCollection[Any]], None]


def run_staging_job(
    job_input: JobInput,
    readers: Readers,
    runs: TaskRuns,
    execution: Execution,
    attach_outlet: AttachOutlet | None,
) -> tuple[list[Findings], set[str]]:
    """Gives each task's findings, and the engines used. The keys are gone when it returns.

    `attach_outlet` may add transforms to the shards. Without it, the job only counts reports.
    """
    folder = runs[0][1].folder
    inputs, notes = folder / "inputs.json", folder / "notes.json"
    inputs.write(json.dumps(list(readers.items())).encode())

    def build(pipeline: beam.Pipeline) -> None:
        tasks = parameters.tasks
        reader = _ReadParts(replace(job_input, tasks=tasks), inputs)
        read = (
            pipeline
            | beam.Impulse()
            | "Frozen inputs" >> beam.Map(lambda _: list(_load_inputs(inputs)))  # [ReportFile]
            | SplitFiles(job_input.folder)  # Part
            | "Read" >> beam.ParDo(reader).with_outputs("surveys", main="blocks")
        )
        sampled = read.blocks | ValidateReports(tasks, (), _ANY_LOOKAHEAD) | KeyedSample(parameters)
        all_notes = [
            read.surveys | "Note surveys" >> beam.Map(_note),
            sampled.reports | "Note n" >> beam.Map(_note_reports),
        ]
        if attach_outlet:
            shards = sampled | KeyedAugmentedShuffle(parameters)  # (TaskWindow, Shard)
            places = [
                (replace(state, task=task), run.id)
                for (state, run), task in zip(runs, tasks, strict=True)
            ]
            all_notes.append(shards | "Stage shards" >> beam.Map(_stage, places))
            attach_outlet(runs, shards)
        (
            all_notes
            | "All notes" >> beam.Flatten()
            | beam.combiners.ToList()
            | "Tell the driver" >> beam.Map(_write_notes, notes)
        )

    with ExitStack() as stack:
        parameters = Parameters.of(
            job_input.tasks,
            [stack.enter_context(RunKey.drawn(run.folder / "key")) for _, run in runs],
            engine=execution.engine,
            input_bytes=sum(file.size for file in readers),
            spill=stack.enter_context(new_spill()) if execution.shares_memory() else NO_SPILL,
        )
        engines = run_pipeline(build, execution.beam_args)
    return _read_notes(notes, readers, len(runs)), engines


def _load_inputs(inputs: Location) -> Readers:
    try:
        return {ReportFile(*file): numbers for file, numbers in json.loads(inputs.read())}
    except FileNotFoundError:
        raise AugshuffleError(
            f"A worker cannot read {inputs}.",
            "Every worker needs the state folder at the same path or URL.",
        ) from None


class _ReadParts(beam.DoFn):
    def __init__(self, job_input: JobInput, inputs: Location) -> None:
        self._job_input = job_input
        self._inputs = inputs

    def setup(self) -> None:
        self._readers = _load_inputs(self._inputs)

    def process(self, part: Part) -> Iterator[Any]:
        surveys = {number: Survey() for number in self._readers[part.file]}
        yield from self._job_input.due_blocks(part, surveys)
        for number, survey in surveys.items():
            note = ["survey", number, part.file.name, part.start, survey.document()]
            yield beam.TaggedOutput("surveys", note)


def _note(note: list[Any]) -> str:
    return json.dumps(note)


def _note_reports(keyed: Any) -> str:
    (number, window_start), reports = keyed
    return _note(["reports", number, window_start, reports])


def _stage(keyed: Any, places: Sequence[Any]) -> str:
    (number, _), shard = keyed
    state, run_id = places[number]
    return _note(["shard", number, stage_shard(shard, state, run_id)._asdict()])


def _write_notes(notes: list[str], location: Location) -> None:
    location.write("\n".join(notes).encode())


def _read_notes(location: Location, readers: Readers, tasks: int) -> list[Findings]:
    findings, parts = [Findings() for _ in range(tasks)], {}
    for line in location.read().splitlines() if location.exists() else ():
        match json.loads(line):
            case ["survey", number, name, start, survey]:
                parts[number, name, start] = Survey.from_fields(Fields(survey))
            case ["reports", number, window_start, reports]:
                findings[number].reports[window_start] = reports
            case ["shard", number, fields]:
                shard = StagedShard(**fields)
                findings[number].staged.setdefault(shard.window_start, []).append(shard)
    for number, name, start in sorted(parts):
        findings[number].surveys[name].absorb(parts[number, name, start])
    wanted = {(number, file.name) for file, numbers in readers.items() for number in numbers}
    if {(number, name) for number, name, _ in parts} != wanted:
        raise AugshuffleError(
            f"The job ended without a full account of its input in {location}.",
            "Nothing was released. Every worker needs the state folder at the same path or URL.",
        )
    return findings
