"""The README's commands work as written, and the manual's links and flags are real."""

import re
from functools import cache
from pathlib import Path

import pytest

from support.commands import invoke
from support.manual import ROOT, blocks, follow, sections

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


@cache
def flags_of(command):
    return set(re.findall(r"--[\w-]+", invoke(command, "--help").stdout))


def test_the_readmes_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("browsers.txt").write_text("Chrome\nFirefox\n")
    Path("visits.txt").write_text("Chrome\n" * 300 + "Firefox\n" * 100)
    [answer] = follow(sections("README.md")["Step by step"]).answers()
    counts = [float(row["count"]) for row in answer]
    assert counts == pytest.approx([300, 100, 0], abs=54)  # fails with chance under 1e-10


def test_the_plan_that_planning_md_shows():
    [shown] = blocks((ROOT / "docs/planning.md").read_text(), "console")
    command, _, output = shown.partition("\n")
    assert invoke(*command.split()[2:]).stdout == output


def test_the_plan_that_collections_md_shows(tmp_path):
    page = (ROOT / "docs/collections.md").read_text()
    [metrics], [shown] = blocks(page, "toml"), blocks(page, "text")
    (tmp_path / "metrics.toml").write_text(metrics)
    assert shown in invoke("plan", "--metrics", tmp_path / "metrics.toml").stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_flags_exist(page):
    text = page.read_text().replace("\\\n", " ")
    for command, rest in re.findall(r"augshuffle ([a-z]+) ([^\n`|]*--[^\n`|]*)", text):
        assert set(re.findall(r"--[\w-]+", rest.partition(" -- ")[0])) <= flags_of(command), command


def test_no_summary_in_the_help_is_cut_short(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    commands = invoke("--help").stdout.partition("Commands:")[2]
    assert "shuffle" in commands
    assert "..." not in commands
