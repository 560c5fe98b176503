"""Finds states and properties by their names as reports and messages print them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

from sysml2ram.calculus.name_lookup import Item, NameLookup
from sysml2ram.calculus.structure import Context
from sysml2ram.errors import Diagnostics, InputError, Location, listing

_PLAIN = re.compile(r"[^\W\d]\w*(\[\d+\])?(\.[^\W\d]\w*(\[\d+\])?)*")
_KEYWORDS = {"and", "or", "not", "implies", "per", "true", "false"}


class PrintedLookup(NameLookup[Item]):
    """Also knows whole printed names, such as 'pump[2].Heat up' and 'Model::Pump::Life::Ok'."""

    def __init__(
        self, items: Iterable[Item], diagnostics: Diagnostics, place: Callable[[Item], Location]
    ) -> None:
        super().__init__(items)
        self._diagnostics, self._place = diagnostics, place

    def within(self, context: Context, path: Sequence[str]) -> list[Item]:
        found = super().within(context, path)
        return found if found or context.parent else self._printed.get(_key(".".join(path)), [])

    def as_printed(self, found: list[Item], written: str, location: Location) -> list[Item]:
        """Of several meanings, those whose whole name this is, if any. A warning says so."""
        if len(found) < 2:
            return found
        key = _key(written)
        exact = [each for each in found if key in map(_key, _names(each))]
        if not exact or len(exact) == len(found):
            return found
        others = listing((each.name for each in found if each not in exact), "or", most=4)
        self._diagnostics.warn(
            location,
            f"'{written}' is taken as a whole name, and so not as {others}.",
            f"To say so, write '{written} #1'.",
        )
        return exact

    def quoted(self, text: str, reads: Callable[[str], object], location: Location) -> str:
        """The text with quotes round the names that need them, unless it `reads` without."""
        if not (awkward := self._awkward(text)):
            return text
        pattern = rf"""(?<![\w.'"])({awkward})(?![\w.'"])|'[^']*'|"[^"]*\""""
        better = re.sub(pattern, lambda m: _in_quotes(m[1]) if m[1] else m[0], text)
        try:
            if better != text:
                reads(text)
        except InputError:
            return better
        if better != text:
            message = f"'{text}' is read as an expression, though it spells a state's name."
            self._diagnostics.warn(location, message, f"For that state, write {better}.")
        return text

    def _awkward(self, text: str) -> str:
        """A pattern for the text's names that the grammar does not take bare, the longest first."""
        names = (n for i in self.items for n in (*self._spellings(i), *i.path[-1].spellings))
        awkward = {
            name
            for name in names
            if name and name in text
            if not _PLAIN.fullmatch(name) or _KEYWORDS & {*name.lower().split(".")}
        }
        return "|".join(map(re.escape, sorted(awkward, key=lambda name: (-len(name), name))))

    @cached_property
    def _printed(self) -> dict[str, list[Item]]:
        found: dict[str, list[Item]] = {}
        for item in self.items:
            for key in dict.fromkeys(map(_key, self._spellings(item))):
                found.setdefault(key, []).append(item)
        return found

    def _spellings(self, item: Item) -> list[str]:
        names = _names(item)
        unquotable = (name for name in item.path[-1].spellings if "'" in name and '"' in name)
        return [*names, *(f"{name} #1" for name in names), self._place(item).element, *unquotable]


def _names(item: Item) -> list[str]:
    context = item.context
    return [item.name, item.name.replace(context.name, context.family, 1)]


def _in_quotes(name: str) -> str:
    return "'" + name.replace("'", '"') + "'" if '"' in name or "'" not in name else f'"{name}"'


def _key(name: str) -> str:
    """The name with one kind of separator, of space and of quote: no quotes could hold both."""
    return " ".join(name.replace("::", ".").replace("'", '"').split())
