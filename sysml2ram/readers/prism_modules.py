"""The modules of a PRISM model: their copies by renaming, and how they are composed."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sysml2ram.errors import Diagnostics, InputError, Location, Problem, did_you_mean
from sysml2ram.language.program import Definition, Directive, Module, Program


def modules_of(program: Program, diagnostics: Diagnostics) -> list[tuple[Module, dict[str, str]]]:
    """Each module with its variables and commands as they were written, and its renaming."""
    modules: dict[str, Module] = {}
    for module in (each for each in program.items if isinstance(each, Module)):
        if modules.setdefault(module.name, module) is not module:
            message = f"The module '{module.name}' repeats a name."
            diagnostics.error(Location(program.file, module.line), message, "Keep one.")
    if not modules:
        diagnostics.error(Location(program.file, 1), "The model has no module.", "Give it one.")
    formulas = {i.name for i in program.items if isinstance(i, Definition) and i.kind == "formula"}
    resolved = []
    for module in modules.values():
        with diagnostics.collecting(Location(program.file, module.line)):
            resolved.append(_resolved(module, modules))
            _check_renaming(module, formulas)
    return resolved


def check_composition(program: Program, modules: Sequence[str], diagnostics: Diagnostics) -> None:
    """Refuses a system block, unless it only puts all modules in parallel."""
    for block in (i for i in program.items if isinstance(i, Directive) and i.kind == "system"):
        body = re.sub(r'^\s*"\w+"|[()\s]', "", str(block.value))
        if sorted(re.split(r"(?<!\|)\|\|(?!\|)", body)) != sorted(modules):
            diagnostics.error(
                Location(program.file, block.line),
                "A system block other than all modules joined by || is not supported.",
                "Rename the actions in the modules instead.",
            )


def _resolved(copy: Module, modules: Mapping[str, Module]) -> tuple[Module, dict[str, str]]:
    """The module that is written out behind a copy, or a copy of a copy, and the whole renaming."""
    module, renaming, passed = copy, dict[str, str](), {copy.name}
    while module.base:
        if module.base not in modules or module.base in passed:
            others = modules.keys() - passed
            remedy = f"{did_you_mean(module.base, others)}Copy a module that is written out."
            raise InputError(Problem(f"There is no module '{module.base}' to copy.", remedy))
        renaming |= {old: renaming.get(new, new) for old, new in module.renamings}
        module = modules[module.base]
        passed.add(module.name)
    return replace(module, name=copy.name), renaming


def _check_renaming(module: Module, formulas: set[str]) -> None:
    if len(dict(module.renamings)) < len(module.renamings):
        raise InputError(Problem(f"The module '{module.name}' repeats a renaming.", "Keep one."))
    for old, new in module.renamings:
        if old in formulas:
            raise InputError(
                Problem(
                    f"The renaming {old}={new} names a formula, but formulas are expanded before "
                    "a module is renamed.",
                    "Rename the variables and constants in the formula, or make it a constant.",
                )
            )
