"""The public surface, one line for each fact that a user's program may rely on."""

import dataclasses
import enum
import inspect
import json
import typing
from importlib import import_module, resources

import typer.main

from augshuffle.cli.app import app

PUBLIC_MODULES = ("augshuffle", "augshuffle.pipelines", "augshuffle.transforms")


def surface():
    return {*_commands(), *_names(), *_routes()}


def required(lines):
    return {line.removesuffix(" is required") for line in lines if line.endswith(" is required")}


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"$ {name}"
        hints = typing.get_type_hints(inspect.unwrap(command.callback))
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        for parameter in command.params:
            is_argument = parameter in arguments
            flags = (
                [f"argument {arguments.index(parameter) + 1}"] if is_argument else parameter.opts
            )
            for flag in [*flags, *parameter.secondary_opts]:
                start = f"$ {name} {flag}"
                yield start + (" (a switch)" if getattr(parameter, "is_flag", False) else "")
                if parameter.required:
                    yield f"{start} is required"
                if parameter.default not in (None, False):
                    yield f"{start} = {parameter.default!r}"
                if parameter.multiple or parameter.nargs == -1:
                    yield f"{start} repeats"
                yield from (f"{start} takes {choice}" for choice in _choices(hints[parameter.name]))


def _choices(hint):
    if typing.get_origin(hint) is typing.Literal:
        return typing.get_args(hint)
    return [choice for inner in typing.get_args(hint) for choice in _choices(inner)]


def _names():
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            yield path
            if isinstance(value, enum.EnumType):
                yield from (f"{path}.{member.name} = {member.value!r}" for member in value)
            elif inspect.isclass(value):
                yield from _members(path, value)
            else:
                yield from _parameters(path, value)


def _members(path, cls):
    yield from _parameters(path, cls)
    ours = [base for base in cls.__mro__ if base.__module__.startswith("augshuffle")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    for name in names:
        if not name.startswith("_") and not _is_marked_private(getattr(cls, name, None)):
            yield f"{path}.{name}"
            if inspect.isroutine(getattr(cls, name, None)) and callable(getattr(cls, name)):
                yield from _parameters(f"{path}.{name}", getattr(cls, name))


def _is_marked_private(member):
    return inspect.isroutine(member) and ":meta private:" in (member.__doc__ or "")


def _parameters(path, function):
    parameters = inspect.signature(function).parameters.values()
    for place, parameter in enumerate((one for one in parameters if one.name != "self"), 1):
        start = f"{path}({parameter.name})"
        yield start
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{start} comes at {place}"
        if parameter.default is parameter.empty:
            yield f"{start} is required"
        elif isinstance(parameter.default, str | int | float | tuple | None):
            yield f"{start} = {parameter.default!r}"


def _routes():
    api = json.loads((resources.files("augshuffle.ingest") / "openapi.json").read_bytes())
    for path, methods in api["paths"].items():
        yield from (f"{method.upper()} {path}" for method in methods)
