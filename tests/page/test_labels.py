"""A label is text wherever it is shown, and exact where a program reads it."""

import csv
import json
from html.parser import HTMLParser

from support.commands import invoke
from support.tasks import make_task

MARKUP = ["<script>alert(1)</script>", '"><img src=x>', "' onload='x", "&amp;", "{{ 7 * 7 }}"]
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "\tx", "＝A1"]
CODES = ["\x1b[31mred", "one\ntwo", "\u202etxt.exe"]
PLAIN = ["0272", "NA", "null", "-5", "a;=b", 'say "hi", twice', "[bold]x[/]", "東京", "مرحبا"]
LABELS = [*MARKUP, *FORMULAS, *CODES, *PLAIN]


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), set()
        self.feed(file.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(name for name, _ in attrs)

    def handle_data(self, data):
        self.texts.add(data)


def page_of(publish, task, file):
    counts = [1000 * (number < 4) for number in range(len(task.items))]
    publish(task, counts)
    assert invoke("report", publish(task, counts, window=1).parent, "--out", file).returncode == 0
    return Page(file)


def test_in_html(publish, tmp_path):
    tame = make_task(items=[f"an ordinary item, number {number}" for number in range(len(LABELS))])
    expected = page_of(publish, tame, tmp_path / "tame.html")
    page = page_of(publish, make_task(items=LABELS), tmp_path / "page.html")
    assert (page.tags, page.attributes) == (expected.tags, expected.attributes)
    assert page.texts >= {*MARKUP, *PLAIN, r"\x1b[31mred", r"one\ntwo", r"\u202etxt.exe"}


def test_the_page_runs_and_fetches_nothing(publish, tmp_path):
    page = page_of(publish, make_task(), tmp_path / "page.html")
    assert not page.tags & {"script", "link", "img", "iframe", "image", "use"}
    assert not any("url(" in text or "@import" in text for text in page.texts)


def test_in_csv(publish):
    folder = publish(make_task(items=LABELS), [5] * len(LABELS))
    with (folder / "histogram.csv").open(encoding="utf-8", newline="") as file:
        cells = [row["item"] for row in csv.DictReader(file)]
    assert cells == [f"'{label}" if label in FORMULAS else label for label in LABELS]


def test_in_summary_json(publish):
    folder = publish(make_task(items=LABELS), [5] * len(LABELS))
    rows = json.loads((folder / "summary.json").read_bytes())["rows"]
    assert [row["item"] for row in rows] == LABELS


def test_in_the_terminal(site, tmp_path):
    values = tmp_path / "values.txt"
    values.write_text("red\n\x1b]0;title\x07\n[bold]x[/]\n\u202etxt.exe\n", "utf-8")
    done = invoke("encrypt", values, "--task", site.task_path, "--out", site.reports)
    for shown in (r"\x1b]0;title\x07", "[bold]x[/]", r"\u202etxt.exe"):
        assert shown in done.stderr
    assert done.stderr.rstrip().isprintable()


def test_in_an_error(tmp_path):
    done = invoke("report", tmp_path / "\x1b[2J", "--out", tmp_path / "page.html")
    assert r"\x1b[2J" in done.stderr
    assert "\x1b" not in done.stderr
