"""What the package offers, as lines of text that can be held against those of a release.

It uses public names only, and the command's Typer app, so that it also runs on released code.
"""

import dataclasses
import enum
import inspect
import sys
import typing

import typer.main

import sysml2ram
from sysml2ram.cli.commands import app

# Their keys are names from the model, or vary with the method.
_FREE_MAPPINGS = ("undefined", "left_out", "fit_errors")


def python_surface():
    """The public names, with their arguments, options, methods and fields."""
    for name in sysml2ram.__all__:
        value = getattr(sysml2ram, name)
        yield name
        if inspect.isfunction(value):
            yield from _arguments(name, value)
        elif inspect.isclass(value):
            yield from _members(name, value)
    unpacked = typing.get_type_hints(sysml2ram.load)["options"]
    yield from (f"option {name}" for name in typing.get_args(unpacked)[0].__annotations__)


def command_surface():
    """The commands, with their arguments, flags and choices."""
    group = typer.main.get_command(app)
    for name, command in {"sysml2ram": group, **group.commands}.items():
        yield f"{name} needs {[each.opts[0] for each in command.params if each.required]}"
        types = typing.get_type_hints(inspect.unwrap(command.callback))
        for each in command.params:
            for flag in (*each.opts, *each.secondary_opts):
                yield f"{name} {flag}"
                if getattr(each, "multiple", False):
                    yield f"{name} {flag} repeats"
                yield from (f"{name} {flag} {choice}" for choice in _choices(types[each.name]))


def json_keys(value, path=""):
    """The path to each key of a document, such as `.inputs[].unit`."""
    if isinstance(value, list):
        for item in value:
            yield from json_keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            if key not in _FREE_MAPPINGS:
                yield from json_keys(item, f"{path}.{key}")


def _choices(kind):
    kinds = (each for each in (kind, *typing.get_args(kind)) if isinstance(each, enum.EnumType))
    return [member.value for each in kinds for member in each]


def _arguments(name, function):
    arguments = [a for a in inspect.signature(function).parameters.values() if a.name != "self"]
    named = [each for each in arguments if each.kind is not each.VAR_KEYWORD]
    yield f"{name} needs {[each.name for each in named if each.default is each.empty]}"
    for place, each in enumerate(arguments):
        yield f"{name}({each.replace(annotation=each.empty)})"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {each.name} in place {place}"


def _members(name, kind):
    members = dict(inspect.getmembers(kind))
    if issubclass(kind, Exception):
        bases = (base for base in kind.__mro__[1:] if issubclass(base, Exception))
        yield from (f"{name} derives from {base.__name__}" for base in bases)
        yield from (f"{name}.{attribute}" for attribute in vars(kind()))
    for attribute, member in members.items():
        public = not attribute.startswith("_") or attribute == "_repr_html_"
        if public and inspect.isfunction(member):
            yield from _arguments(f"{name}.{attribute}", member)
        elif public and isinstance(member, property):
            yield f"{name}.{attribute}"
    yield from _fields(name, kind)


def _for_type_checkers():
    """The names in annotations that commit 00beea0 does not import at run time."""
    return {"Sweep": sysml2ram.Sweep, "findings": sys.modules.get("sysml2ram.analysis.findings")}


def _fields(path, kind):
    """The fields at any depth, by their paths, since the inner classes' names are not public."""
    for inner in typing.get_args(kind):
        yield from _fields(path, inner)
    if dataclasses.is_dataclass(kind):
        types = typing.get_type_hints(kind, localns=_for_type_checkers())
        for field in dataclasses.fields(kind):
            if field.repr:  # the others are for the writers alone
                yield f"{path}.{field.name}"
                yield from _fields(f"{path}.{field.name}", types[field.name])
