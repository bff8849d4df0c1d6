"""clients/vectors.json, with and without the accountant."""

import json
from pathlib import Path

import pytest

from augshuffle import InputError
from augshuffle.client.pinned import read_pinned, read_unchecked
from augshuffle.toml_text import parse_toml, to_toml

VECTORS = json.loads((Path(__file__).parents[2] / "clients" / "vectors.json").read_bytes())
pytestmark = pytest.mark.parametrize("read", [read_pinned, read_unchecked])


def each(section):
    return pytest.mark.parametrize("vector", VECTORS[section], ids=lambda vector: vector["about"])


def decoded(value):
    return float(value["float"]) if isinstance(value, dict) and "float" in value else value


@each("tasks")
def test_cells(read, vector):
    task = read(vector["toml"].encode())
    assert task.id.hex() == vector["id"]
    for case in vector["cells"]:
        cell = task.metric.cell(decoded(case["value"]), case.get("by", {}), case["draw"])
        assert cell == case["cell"], case


@each("accepted")
def test_ids(read, vector):
    assert read(vector["toml"].encode()).id.hex() == vector["id"]


@each("refused")
def test_changed_files_are_refused(read, vector):
    with pytest.raises(InputError):
        read(vector["toml"].encode())


def changed(table):
    """Each copy of a table in which one field, at any depth, is gone or has another type."""
    for key, value in table.items():
        yield {name: inner for name, inner in table.items() if name != key}
        yield from (table | {key: odd} for odd in ("x", [{"a": 1}]))
        if isinstance(value, dict):
            yield from (table | {key: inner} for inner in changed(value))


def test_a_change_to_any_field_of_a_collection_is_refused(read):
    for document in changed(parse_toml(VECTORS["accepted"][0]["toml"])):
        with pytest.raises(InputError):
            read(to_toml(document).encode())
