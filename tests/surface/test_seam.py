"""A metric is a map to cells: the servers know only how many, and clients need no library."""

import ast
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SERVER_FOLDERS = (
    "augshuffle/release",
    "augshuffle/ingest",
    "augshuffle/kafka",
    "transforms",
    "pipelines",
)
COLLECTOR_FILES = {"collect.py"}
PASSED_THROUGH = {"augshuffle.decoding.estimates", "augshuffle.decoding.histogram"}
"""The types of the collector's option and its result, which are the same for every kind."""
METRIC_ATTRIBUTES = {"metric", "items", "other", "kind"}


def nodes(file):
    return list(ast.walk(ast.parse(file.read_text())))


def imports(file):
    for node in nodes(file):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def looks_inside_a_metric(file):
    called = [node.func for node in nodes(file) if isinstance(node, ast.Call)]
    places = {(node.lineno, node.end_col_offset) for node in called}
    reads = [
        ast.unparse(node)
        for node in nodes(file)
        if isinstance(node, ast.Attribute)
        and node.attr in METRIC_ATTRIBUTES
        and "task" in ast.unparse(node.value).lower()
        and (node.lineno, node.end_col_offset) not in places  # a dict's items()
    ]
    kinds = ("augshuffle.metrics", "augshuffle.decoding")
    return reads + [name for name in set(imports(file)) - PASSED_THROUGH if name.startswith(kinds)]


@pytest.mark.parametrize("folder", SERVER_FOLDERS)
def test_the_shuffler_and_the_server_read_only_the_number_of_cells(folder):
    files = [file for file in (ROOT / folder).rglob("*.py") if file.name not in COLLECTOR_FILES]
    assert files
    found = {file.name: looks_inside_a_metric(file) for file in files}
    assert {name: reads for name, reads in found.items() if reads} == {}


def test_that_check_can_fail(tmp_path):
    (file := tmp_path / "peek.py").write_text("len(self._task.items); tasks.items(); task.cells")
    assert looks_inside_a_metric(file) == ["self._task.items"]


def test_metrics_use_the_standard_library_only():
    ours = ("augshuffle.metrics", "augshuffle.errors", "augshuffle.documents")
    files = [ROOT / "augshuffle/errors.py", ROOT / "augshuffle/documents.py"]
    files += (ROOT / "augshuffle/metrics").glob("*.py")
    names = {name for file in files for name in imports(file)}
    foreign = {name for name in names if name.partition(".")[0] not in sys.stdlib_module_names}
    assert {name for name in foreign if not name.startswith(ours)} == set()
