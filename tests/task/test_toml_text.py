"""The quick ways to read and write TOML give what the ordinary ones do."""

import tomllib

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from augshuffle import InputError, Task
from augshuffle.toml_text import parse_toml, to_toml


@settings(max_examples=30)
@given(st.lists(st.text(st.characters(codec="utf-8") | st.sampled_from('"\\\t\n\x7f')), max_size=5))
def test_a_long_list_is_written_byte_for_byte_as_a_short_one_is(labels):
    document = {"metric": {"items": [*labels, *map(str, range(1000))], "edges": [0.1, 1e-300]}}
    text = to_toml(document)
    assert text == tomli_w.dumps(document)
    assert parse_toml(text) == tomllib.loads(text) == document


@pytest.mark.parametrize(
    "text",
    [
        "a." * 30_000 + "a = 1",
        "[" + "a." * 30_000 + "a]",
        "a = " + "[" * 30_000,
        "a = " + "{a = " * 30_000,
        "a = " + "9" * 60_000,
        "a = 2026-01-01T00:00:60Z",
        "a = 0000-01-01T00:00:00Z",
    ],
    ids=range(7),
)
def test_a_file_that_is_made_to_be_costly_is_refused(text):
    with pytest.raises(InputError, match="not valid TOML"):
        Task.from_toml(text)
