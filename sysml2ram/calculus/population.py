"""Which instances the parts of a block hold. Those of a subset count once (UML 2.5.1, 9.5.3)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from sysml2ram.calculus.structure import Context, Segment, dotted
from sysml2ram.errors import Diagnostics, InputError, Location, Problem, listing
from sysml2ram.model.document import Block, Configuration, Document, Part


@dataclass(eq=False)
class Member:
    """One instance, under the narrowest part that holds it."""

    part: Part
    number: int = 0  # 0 if it is the part's only one
    roles: list[tuple[Part, int]] = field(default_factory=list)  # all that hold it, and as which


class Population:
    """The instances that the parts of one instance of a block hold."""

    def __init__(
        self,
        block: Block,
        owner: Context,
        multiplicity: Callable[[Part, Context], int],
        diagnostics: Diagnostics,
    ) -> None:
        self._owner, self._multiplicity, self._diagnostics = owner, multiplicity, diagnostics
        self._parts = {part.id: part for part in block.parts}
        self._subsets: dict[str, list[Part]] = defaultdict(list)
        for part in block.parts:
            for key in part.subsets:
                self._subsets[key].append(part)
        self._held: dict[str, list[Member]] = {}

    def members(self, running: Sequence[Part]) -> list[Member]:
        """The instances of these parts, each once."""
        for part in running:
            with self._diagnostics.collecting(part.location):
                self._hold(part, counted=True)
        wider = [key for part in running for key in part.subsets]
        for key in wider:  # one that runs nothing of its own still lends its name
            if key not in self._held:
                self._hold(self._parts[key], counted=False)
                wider += self._parts[key].subsets
        return [m for part in running for m in self._held.get(part.id, ()) if m.part is part]

    def is_covered(self, part: Part) -> bool:
        """Whether a reference stands only for instances that the block's parts hold."""
        wider = (self._parts[key] for key in part.subsets)
        return part.is_union or any(each.composite and each.block == part.block for each in wider)

    def _hold(self, part: Part, counted: bool) -> list[Member]:
        if part.id in self._held:
            return self._held[part.id]
        self._held[part.id] = []  # which ends a circle of subsets
        subsets = self._subsets.get(part.id, [])
        inner = (self._hold(each, counted) for each in subsets)
        held = list(dict.fromkeys(member for members in inner for member in members))
        counted = counted and part.composite  # a reference holds only what its subsets do
        if counted and part.is_union and not held:
            message = f"'{part.name}' is a derived union of no parts, so it has no instances."
            self._diagnostics.warn(part.location, message, "Let parts subset it.")
        elif counted and part.is_union:
            if part.lower.isdecimal() and int(part.lower) > len(held):
                self._diagnostics.warn(
                    part.location,
                    f"'{part.name}' is a derived union, so it holds only the {len(held)} instances "
                    f"of its subsets, not {part.lower}.",
                    "Let more parts subset it, or make it no union.",
                )
        elif counted:
            count = self._count(part, len(held))
            if count < len(held):
                raise InputError(
                    Problem(
                        f"'{part.name}' has {count} instances, but its subsets "
                        f"{listing(each.name for each in subsets)} have {len(held)}.",
                        "Raise its multiplicity, or make a subset that overlaps a reference.",
                        part.location,
                    )
                )
            held += [Member(part, n + 1 if count > 1 else 0) for n in range(len(held), count)]
        for number, member in enumerate(held, 1):
            member.roles.append((part, number))
        self._held[part.id] = held
        return held

    def _count(self, part: Part, in_subsets: int) -> int:
        """The multiplicity. If it is open, the instances that the model lists settle it."""
        try:
            return self._multiplicity(part, self._owner)
        except InputError as error:
            listed = max(in_subsets, len(_listed(part, self._owner)[0]))
            is_its_own = error.problems[0].location in (Location(), part.location)
            least = int(part.lower) if part.lower.isdecimal() else 0
            if not (part.is_open and is_its_own and listed >= max(least, 1)):
                raise
        if listed == in_subsets and str(listed) != part.upper:
            self._diagnostics.warn(
                part.location,
                f"'{part.name}' is taken to hold only the {listed} instances of its subsets.",
                f"Make it a derived union, or --set {part.name}=N.",
            )
        return listed


def instantiate(
    document: Document, member: Member, parent: Context, diagnostics: Diagnostics
) -> tuple[Block, Context]:
    """The block that the member is an instance of, and its context, still without properties."""
    part, block = member.part, document.blocks[member.part.block]
    given = list(_configurations(member, parent, diagnostics))
    for configuration, _ in given:
        diagnostics.warnings += configuration.cautions
        special = document.blocks.get(configuration.block)
        if special and block.id in special.generals:
            block = special
    # A property-specific type may have no name.
    names = (document.blocks[key].name for key in block.generals if key in document.blocks)
    type_name = block.name or next(filter(None, names), "")
    name = part.name or type_name
    spellings = {
        spelling
        for role, number in member.roles
        for each in (role.name or name, *role.former_names)
        for spelling in (each, f"{each}[{number}]")
    }
    context = Context(
        name=dotted(parent.name, f"{name}[{member.number}]" if member.number else name),
        family=dotted(parent.family, name),
        type_name=type_name,
        path=(
            *parent.path,
            Segment(frozenset(spellings)),
            *([Segment(frozenset({type_name}), minor=True)] if type_name else []),
        ),
        parent=parent,
        properties=(),
        part=part,
        roles=tuple(key for role, _ in member.roles for key in role.keys),
        configurations=tuple(given),
    )
    return block, context


def configured_blocks(part: Part, owner: Context) -> list[str]:
    """Ids of the blocks that the instance specifications round it choose for a part."""
    return [each.block for each in _listed(part, owner)[0]]


def _listed(part: Part, owner: Context) -> tuple[tuple[Configuration, ...], Context]:
    """The part's instances in the outermost slot for it, and where that is written."""
    slots = ((c.parts.get(k), scope) for c, scope in owner.configurations for k in part.keys)
    return next(((listed, scope) for listed, scope in slots if listed), ((), owner))


def _configurations(
    member: Member, owner: Context, diagnostics: Diagnostics
) -> Iterator[tuple[Configuration, Context]]:
    """What gives the member values, each with where it is written. The first has the say."""
    for configuration, scope in owner.configurations:
        for role, number in member.roles:
            listed = next(filter(None, map(configuration.parts.get, role.keys)), ())
            if number <= len(listed):
                yield listed[number - 1], scope
            elif listed and number == len(listed) + 1:
                diagnostics.warn(
                    configuration.location,
                    f"The instance lists only {len(listed)} of '{role.name}', so the others keep "
                    "their default values.",
                    "List one instance for each.",
                )
    yield from ((role.default, owner) for role, _ in member.roles if role.default)
