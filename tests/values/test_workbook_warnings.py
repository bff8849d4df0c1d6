"""openpyxl's warnings are muted in our calls, and in no others."""

import warnings

import openpyxl
import pytest

from augshuffle.values import read_items


def test_only_the_hosts_own_use_of_openpyxl_warns(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["c", "until"])
    book.active.append(["red", 1e10])
    book.active["B2"].number_format = "yyyy-mm-dd"
    book.save(file := tmp_path / "v.xlsx")
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert read_items(file, "c") == ["red"]
    assert not caught
    with pytest.warns(UserWarning, match="outside the limits for dates"):
        openpyxl.load_workbook(file)
