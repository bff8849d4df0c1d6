"""Writes docs/cli.md and docs/api.md from the code.

    python docs/make_reference.py

It reads declarations and source text, and not what Typer or `inspect` would print, so the pages do
not change with the terminal's width or with a library's version.
"""

import ast
import inspect
import textwrap
import typing
from functools import cache
from importlib import import_module
from itertools import pairwise
from pathlib import Path

import typer.main

from augshuffle.cli.app import app

NOTICE = "<!-- Do not edit. Change the code, then run: python docs/make_reference.py -->"
CLI_OPENING = """# Commands

`augshuffle COMMAND --help` prints the same as this page. The exit status is 0 when a command is
done, 2 if the input or the usage is at fault, and 1 for anything else."""
API_OPENING = """# Python API

[python.md](python.md) shows how to use these, and explains the types `Where`, `Moment`, `Tasks` and
`Keys`. A name that is not on this page may change."""
PUBLIC_MODULES = ("augshuffle", "augshuffle.pipelines", "augshuffle.transforms")
RETURNED = {
    "augshuffle.authoring.api": ["InitSummary"],
    "augshuffle.release.approval": ["Approval"],
    "augshuffle.bulk": ["EncryptSummary"],
    "augshuffle.release.summary": [
        "ShuffleSummary", "CountedWindow", "HeldWindow", "Hold", "DamagedFile", "Account",
    ],
    "augshuffle.pipelines.collect_summary": ["CollectSummary", "CollectedWindow"],
    "augshuffle.pipelines.combined": ["RunSummary"],
}  # fmt: skip
WIDTH = 100


def pages():
    """Each page's text, by its file name."""
    blocks = {"cli.md": [CLI_OPENING, *command_blocks()], "api.md": [API_OPENING, *api_blocks()]}
    return {name: "\n\n".join([NOTICE, *filter(None, blocks[name])]) + "\n" for name in blocks}


def table(headings, rows):
    def line(cells):
        return (
            "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"
        )

    return "\n".join([line(headings), "|---" * len(headings) + "|", *map(line, rows)])


def command_blocks():
    commands = typer.main.get_command(app).commands
    functions = {name: inspect.unwrap(command.callback) for name, command in commands.items()}
    helps = {name: inspect.getdoc(function).split("\n\n") for name, function in functions.items()}
    yield table(["command", "job"], ([f"[`{name}`](#{name})", helps[name][0]] for name in helps))
    for name, command in commands.items():
        yield f"## {name}"
        for paragraph in helps[name]:
            is_verbatim = paragraph.startswith("\b")  # as the help's own formatter takes it
            yield f"```text{paragraph[1:]}\n```" if is_verbatim else as_markdown(paragraph)
        hints = typing.get_type_hints(functions[name])
        shown = [each for each in command.params if not getattr(each, "hidden", False)]
        rows = [parameter_row(each, hints[each.name]) for each in shown]
        yield table(["argument", "meaning", "default"], rows)


def parameter_row(parameter, hint):
    value = parameter.metavar or "|".join(choices(hint))
    if parameter.param_type_name == "argument":
        usage = value or parameter.name.upper()
    else:
        usage = f"{', '.join([*parameter.opts, *parameter.secondary_opts])} {value}".strip()
    default = parameter.default
    if parameter.required:
        default = "required"
    elif default is None or default is False or parameter.show_default is False:
        default = ""
    else:
        default = f"`{default}`"
    return [f"`{usage}`", as_markdown(parameter.help or ""), default]


def choices(hint):
    if typing.get_origin(hint) is typing.Literal:
        return typing.get_args(hint)
    return [choice for inner in typing.get_args(hint) for choice in choices(inner)]


def as_markdown(text):
    """Help is plain text, so `<task>` and `*` must not be taken for markup."""
    return text.replace("<", "&lt;").replace("*", "\\*")


def api_blocks():
    for module in map(import_module, PUBLIC_MODULES):
        yield from (f"## {module.__name__}", inspect.getdoc(module))
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            yield from name_blocks(name, getattr(module, name))
    yield "## What the functions return"
    yield "Read their fields, but do not import these classes: their modules may change."
    for module, names in RETURNED.items():
        for name in names:
            yield from name_blocks(name, getattr(import_module(module), name))


def name_blocks(name, value):
    yield f"### {name}"
    if inspect.isclass(value):
        yield from class_blocks(value)
    else:
        node = definition(inspect.unwrap(value))
        yield from (signature(name, node), ast.get_docstring(node))


def class_blocks(cls):
    yield ast.get_docstring(definition(cls))
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("augshuffle")]
    attributes, methods = {}, {}
    for node, following in (pair for base in ours for pair in statements(definition(base))):
        match node:
            case ast.AnnAssign(ast.Name(name), annotation, value):
                if value is None or "repr=False" not in ast.unparse(value):
                    attributes[name] = ast.unparse(annotation), string_in(following)
            case ast.Assign([ast.Name(name)], ast.Constant() as value):  # an enum's member
                attributes[name] = ast.unparse(value), string_in(following)
            case ast.FunctionDef(name) if "property" in " ".join(decorators(node)):
                attributes[name] = ast.unparse(node.returns), ast.get_docstring(node) or ""
            case ast.FunctionDef(name):
                methods[name] = node
    if constructor := methods.get("__init__"):
        yield from (signature(cls.__name__, constructor), ast.get_docstring(constructor))
    public = [(name, *about) for name, about in attributes.items() if name[0] != "_"]
    if rows := [[f"`{name}`", f"`{kind}`", meaning] for name, kind, meaning in public]:
        yield table(["attribute", "type or value", "meaning"], rows)
    for name, node in methods.items():
        if name[0] != "_" and ":meta private:" not in (ast.get_docstring(node) or ""):
            yield from (signature(f"{cls.__name__}.{name}", node), ast.get_docstring(node))


def definition(value):
    body = parsed(inspect.getsourcefile(value)).body
    node = next(node for node in body if getattr(node, "name", None) == value.__name__)
    return Plainer(import_module(value.__module__)).visit(node)


class Plainer(ast.NodeTransformer):
    """Writes `Moment` for `times.Moment`, and a number for the constant that holds it."""

    def __init__(self, module):
        self._module = module

    def visit_Attribute(self, node):
        return ast.Name(node.attr) if ast.unparse(node.value) == "times" else node

    def visit_Name(self, node):
        value = getattr(self._module, node.id, None)
        return ast.Constant(value) if isinstance(value, int | float) else node


@cache
def parsed(file):
    return ast.parse(Path(file).read_bytes())


def statements(class_node):
    """Each with the next, which may be its docstring."""
    return pairwise([*class_node.body, None])


def string_in(node):
    is_string = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return node.value.value if is_string else ""


def decorators(node):
    return map(ast.unparse, node.decorator_list)


def signature(name, node):
    given = node.args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
    parts = [argument(*pair) for pair in zip(given.args, defaults, strict=True)]
    if given.vararg or given.kwonlyargs:
        parts.append("*" + (argument(given.vararg) if given.vararg else ""))
    parts += [argument(*pair) for pair in zip(given.kwonlyargs, given.kw_defaults, strict=True)]
    if given.kwarg:
        parts.append("**" + argument(given.kwarg))
    parts = [part for part in parts if part not in ("self", "cls")]
    result = "" if node.name == "__init__" else f" -> {ast.unparse(node.returns)}"
    text = f"{name}({', '.join(parts)}){result}"
    if len(text) > WIDTH:
        lines = textwrap.indent("".join(f"{part},\n" for part in parts), "    ")
        text = f"{name}(\n{lines}){result}"
    return f"```text\n{text}\n```"


def argument(node, default=None):
    return ast.unparse(node) + ("" if default is None else f" = {ast.unparse(default)}")


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent / name).write_text(text, encoding="utf-8", newline="\n")
