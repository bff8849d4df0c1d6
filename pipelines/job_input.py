"""What the shuffler's job reads for each of its tasks, and what it finds."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from augshuffle.release.exclusion import ExcludedWindows
from augshuffle.release.ledger import StagedShard
from augshuffle.release.survey import Survey
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.report_folder import Part, ReportFile, split
from augshuffle.storage import Location
from augshuffle.task import Task

_MOST_BYTES_WITHOUT_A_JOB = 64 << 20

Readers = dict[ReportFile, list[int]]
"""The files to read, each with the numbers of the tasks that need it."""


@dataclass
class Findings:
    """What a job found for one task."""

    surveys: defaultdict[str, Survey] = field(default_factory=lambda: defaultdict(Survey))
    reports: dict[int, int] = field(default_factory=dict)
    """The n of each due window."""
    staged: dict[int, list[StagedShard]] = field(default_factory=dict)


@dataclass(frozen=True)
class JobInput:
    folder: Location
    tasks: Sequence[Task]
    excluded: Sequence[ExcludedWindows]
    """For each task."""
    now: int

    def due_blocks(self, part: Part, surveys: dict[int, Survey]) -> Iterator[ReportBlock]:
        """Reads a part once, for the tasks whose numbers are in `surveys`, and fills those in."""
        numbers = {self.tasks[number].id: number for number in surveys}
        (first, first_survey), *others = surveys.items()
        for block in first_survey.read(self.folder, part, self.tasks[first], self.now):
            for number, survey in others:
                survey.count(block, self.tasks[number], self.now)
            owner = numbers.get(block.task_id)
            if owner is not None and self.excluded[owner].allows(block.window_start):
                yield block
        for _, survey in others:
            survey.damage, survey.vanished = first_survey.damage, first_survey.vanished

    def survey_if_nothing_is_due(self, readers: Readers) -> list[Findings] | None:
        """Reads a small input in this process. At the first due report, it stops and gives None.

        Most runs under cron find only reports of open windows, and starting Beam takes seconds.
        """
        if sum(file.size for file in readers) > _MOST_BYTES_WITHOUT_A_JOB:
            return None
        findings = [Findings() for _ in self.tasks]
        for file, numbers in readers.items():
            surveys = {number: findings[number].surveys[file.name] for number in numbers}
            for part in split(self.folder, file):
                for _ in self.due_blocks(part, surveys):
                    return None
        return findings


def readers_of(files_by_task: Sequence[Sequence[ReportFile]]) -> Readers:
    readers: Readers = {}
    for number, files in enumerate(files_by_task):
        for file in files:
            readers.setdefault(file, []).append(number)
    return dict(sorted(readers.items()))
