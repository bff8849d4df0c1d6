"""Reading report files, a large one on many workers and many small ones on few."""

from collections.abc import Iterable, Iterator
from typing import Any

import apache_beam as beam

from augshuffle.errors import reading
from augshuffle.reports.blocks import ReportBlock
from augshuffle.schemas.report_folder import (
    PART_BYTES,
    Part,
    ReportFile,
    list_report_files,
    read_part,
    split,
)
from augshuffle.storage import Location, Where, locate
from augshuffle.transforms.spread import Spread

_COST_OF_OPENING = PART_BYTES // 64


class SplitFiles(beam.PTransform):
    """From lists of files to their parts, spread over the workers in units of like size."""

    def __init__(self, folder: Location) -> None:
        super().__init__()
        self._folder = folder

    def expand(self, listings: beam.PCollection[Any]) -> beam.PCollection[Part]:
        return (
            listings
            | "Group small files" >> beam.FlatMap(_into_units)  # (unit, file)
            | "Spread files" >> Spread()
            | "Find block boundaries" >> beam.FlatMap(_into_parts, self._folder)
            | "Spread parts" >> Spread()
        )


class ReadReports(beam.PTransform):
    """The reports in every Avro file below a folder, in blocks. A damaged file is an error."""

    def __init__(self, folder: Where) -> None:
        super().__init__()
        self._folder = locate(folder)

    def expand(self, pipeline: beam.pvalue.PBegin) -> beam.PCollection[ReportBlock]:
        files = list_report_files(self._folder)  # listed once, so that retried bundles agree
        return (
            pipeline
            | beam.Impulse()
            | "List files" >> beam.Map(lambda _: files)
            | SplitFiles(self._folder)
            | "Read" >> beam.FlatMap(_read, self._folder)
        )


def _into_units(files: Iterable[ReportFile]) -> Iterator[tuple[int, Any]]:
    unit = filled = 0
    for file in files:
        yield unit, (unit, file)
        filled += file.size + _COST_OF_OPENING
        if filled >= PART_BYTES:
            unit, filled = unit + 1, 0


def _into_parts(member: Any, folder: Location) -> Iterator[tuple[str, Any]]:
    unit, file = member
    for index, part in enumerate(split(folder, file)):
        yield f"{unit}.{index}", part


def _read(part: Part, folder: Location) -> Iterator[ReportBlock]:
    with reading("report file", folder / part.file.name):
        yield from read_part(folder, part)
