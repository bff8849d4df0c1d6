"""The shuffler's Beam job: from report files to staged shards, and notes for the driver."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import apache_beam as beam

from augshuffle.crypto.prf import RunKey
from augshuffle.documents import Fields
from augshuffle.errors import AugshuffleError
from augshuffle.pipelines.execution import Execution
from augshuffle.pipelines.runner import run_pipeline
from augshuffle.release.exclusion import ExcludedWindows
from augshuffle.release.ledger import StagedShard
from augshuffle.release.runs import Run
from augshuffle.release.state import TaskState
from augshuffle.release.survey import Survey
from augshuffle.schemas.report_folder import Part, ReportFile
from augshuffle.storage import Location
from augshuffle.task import Schedule, Task
from augshuffle.transforms import AugmentedShuffle, DeduplicateAndSample, Shard, WindowReports
from augshuffle.transforms.read import SplitFiles
from augshuffle.transforms.stage import StageShards
from augshuffle.transforms.window import start_of

_NO_LIMIT = 1 << 62
"""The driver's clock has said which windows are due, and a worker's may be slow."""


@dataclass
class Notes:
    """What the workers found."""

    surveys: defaultdict[str, Survey] = field(default_factory=lambda: defaultdict(Survey))
    reports: dict[int, int] = field(default_factory=dict)
    """The n of each due window."""
    staged: dict[int, list[StagedShard]] = field(default_factory=dict)
    engines: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class StagingJob:
    state: TaskState
    reports: Location
    excluded: ExcludedWindows
    now: int
    count_only: bool
    execution: Execution

    def run(
        self,
        run: Run,
        files: Sequence[ReportFile],
        attach_outlet: Callable[[beam.PCollection[Shard]], None],
    ) -> Notes:
        """`attach_outlet` may add transforms to the shards. The key is gone when this returns."""
        inputs, notes = run.folder / "inputs.json", run.folder / "notes.json"
        inputs.write(json.dumps(files).encode())
        task, size = self.state.task, sum(file.size for file in files)

        def build(pipeline: beam.Pipeline) -> None:
            read = (
                pipeline
                | beam.Impulse()
                | "Frozen inputs" >> beam.Map(_load_inputs, inputs)  # [ReportFile]
                | SplitFiles(self.reports)  # Part
                | "Read"
                >> beam.FlatMap(_read, self.reports, task, self.excluded, self.now).with_outputs(
                    "surveys", main="blocks"
                )
            )
            sampled = (
                read.blocks
                | WindowReports(task, lookahead=_NO_LIMIT)
                | DeduplicateAndSample(task, key, input_bytes=size)
            )
            windowed = [sampled.reports | "Note n" >> beam.Map(_note_reports, task.window)]
            if not self.count_only:
                shards = sampled | AugmentedShuffle(
                    task, key, engine=self.execution.engine, input_bytes=size
                )
                staged = shards | StageShards(self.state, run.id)
                windowed.append(staged | "Note shards" >> beam.Map(_note_shard))
                attach_outlet(shards)
            of_windows = (
                windowed
                | "Notes of windows" >> beam.Flatten()
                | "Leave windows" >> beam.WindowInto(beam.window.GlobalWindows())
            )
            (
                (of_windows, read.surveys | "Note surveys" >> beam.Map(_note))
                | "All notes" >> beam.Flatten()
                | beam.combiners.ToList()
                | "Tell the driver" >> beam.Map(_write_notes, notes)
            )

        with RunKey.drawn(run.folder / "key") as key:
            engines = run_pipeline(build, self.execution.beam_args)
        return _read_notes(notes, files, engines)


def _load_inputs(_: bytes, inputs: Location) -> list[ReportFile]:
    try:
        return [ReportFile(*file) for file in json.loads(inputs.read())]
    except FileNotFoundError:
        raise AugshuffleError(
            f"A worker cannot read {inputs}.",
            "Every worker needs the state folder at the same path or URL.",
        ) from None


def _read(
    part: Part, folder: Location, task: Task, excluded: ExcludedWindows, now: int
) -> Iterator[Any]:
    survey = Survey()
    yield from (
        block
        for block in survey.read(folder, part, task, now)
        if excluded.allows(block.window_start)
    )
    yield beam.TaggedOutput("surveys", ["survey", part.file.name, part.start, survey.document()])


def _note(note: list[Any]) -> str:
    return json.dumps(note)


def _note_reports(reports: int, schedule: Schedule, window: Any = beam.DoFn.WindowParam) -> str:
    return _note(["reports", start_of(window, schedule), reports])


def _note_shard(shard: StagedShard) -> str:
    return _note(["shard", shard._asdict()])


def _write_notes(notes: list[str], location: Location) -> None:
    location.write("\n".join(notes).encode())


def _read_notes(location: Location, files: Sequence[ReportFile], engines: set[str]) -> Notes:
    notes, parts = Notes(engines=engines), {}
    for line in location.read().splitlines() if location.exists() else ():
        match json.loads(line):
            case ["survey", name, start, survey]:
                parts[name, start] = Survey.from_fields(Fields(survey))
            case ["reports", window_start, reports]:
                notes.reports[window_start] = reports
            case ["shard", fields]:
                shard = StagedShard(**fields)
                notes.staged.setdefault(shard.window_start, []).append(shard)
    for name, start in sorted(parts):
        notes.surveys[name].absorb(parts[name, start])
    if notes.surveys.keys() != {file.name for file in files}:
        raise AugshuffleError(
            f"The job ended without a full account of its input in {location}.",
            "Nothing was released. Every worker needs the state folder at the same path or URL.",
        )
    return notes
