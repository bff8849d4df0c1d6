"""Following a page of the manual as a reader would, in the current folder."""

import csv
import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from support.commands import invoke

ROOT = Path(__file__).parents[2]


def sections(page):
    """The text under each heading of the second level, by that heading."""
    _, *parts = re.split(r"(?m)^## (.*)\n", (ROOT / page).read_text())
    return dict(zip(parts[::2], parts[1::2], strict=True))


def blocks(text, *languages):
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", text)
    return [block for language, block in found if language in languages]


def follow(text):
    """Saves each block that begins with `# NAME`, and runs the others. Gives what they printed."""
    printed = Printed()
    for block in blocks(text, "sh", "toml"):
        if named := re.match(r"# (\S+)\n", block):
            Path(named[1]).write_text(block)
        else:
            printed += _run_script(block)
    return printed


class Printed(list):
    """Each command line with its standard output."""

    def of(self, command):
        return [output for line, output in self if line.startswith(f"augshuffle {command} ")]

    def answers(self):
        return [list(csv.DictReader(io.StringIO(output))) for output in self.of("query")]


def _run_script(script, arguments=()):
    """As much of a shell as the manual needs. A real one would import Beam for each command."""
    variables = {str(number): word for number, word in enumerate(arguments, 1)}
    for written in script.replace("\\\n", "").splitlines():
        line = re.sub(r"\$(\w+)", lambda name: variables[name[1]], written)
        if assignment := re.fullmatch(r"(\w+)=(\S*)", line):
            variables[assignment[1]] = assignment[2]
        elif line.startswith("sh "):
            _, file, *words = shlex.split(line)
            yield from _run_script(Path(file).read_text(), words)
        elif not line.startswith("#"):
            yield line, _run(line)


def _run(line):
    program, *words = shlex.split(line, comments=True)
    if program == "cd":
        os.chdir(*words)
        return ""
    if program == "augshuffle":
        redirected = words.index(">") if ">" in words else len(words)
        ended = invoke(*words[:redirected])
        for file in words[redirected + 1 :]:
            Path(file).write_text(ended.stdout)
    else:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        ended = subprocess.run(
            line, shell=True, capture_output=True, text=True, env=os.environ | {"PATH": path}
        )
    assert ended.returncode == 0, f"{line}\n{ended.stderr}"
    return ended.stdout
