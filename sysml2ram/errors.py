"""The one error family. A problem says where, what, and what to do."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import Enum, auto


@dataclass(frozen=True, slots=True)
class Location:
    """A place in the user's input. `file` is an option's name for text given as an option."""

    file: str = ""
    line: int | None = None
    element: str = ""

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        return ": ".join(part for part in (place, self.element) if part)


class Need(Enum):
    """What would solve a problem, where `init` can leave a blank for it."""

    RATE = auto()  # keyed by a transition's id
    END = auto()  # likewise
    START = auto()  # by a region's id
    GUARD = auto()  # by its text
    BEHAVIOUR = auto()  # likewise
    VALUE = auto()  # by a parameter's name
    COUNT = auto()  # by the name under which a part's multiplicity is set
    RANGE = auto()  # by a variable's name
    TIME = auto()  # by the names of a loop's transitions, one to a line
    VERTEX = auto()  # by the id of one that has to be left out


@dataclass(frozen=True, slots=True)
class Problem:
    """One error or warning."""

    message: str
    remedy: str = ""
    location: Location = Location()
    need: tuple[Need, str] | None = field(default=None, repr=False)

    def __str__(self) -> str:
        where = str(self.location)
        return f"{where}{': ' if where else ''}{self.message} {self.remedy}".rstrip()

    def to_dict(self) -> dict[str, str | int | None]:
        return {
            "file": self.location.file or None,
            "line": self.location.line,
            "element": self.location.element or None,
            "message": self.message,
            "remedy": self.remedy or None,
        }


class Error(Exception):
    """Base of everything that sysml2ram raises on purpose."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))
        self.warnings: tuple[Problem, ...] = ()  # those that had come up by then

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class InputError(Error):
    """The model, a table or an option is wrong or incomplete."""


class LimitError(Error):
    """The input is sound, but too large for a stated limit."""


class AccuracyError(Error):
    """No method reached the promised accuracy, so there is no result."""


class Diagnostics:
    """Collects problems, so that the user hears of all of them at once."""

    def __init__(self) -> None:
        self.errors: list[Problem] = []
        self.warnings: list[Problem] = []

    def error(
        self, location: Location, message: str, remedy: str, need: tuple[Need, str] | None = None
    ) -> None:
        self.errors.append(Problem(message, remedy, location, need))

    def warn(self, location: Location, message: str, remedy: str = "") -> None:
        problem = Problem(message, remedy, location)
        if problem not in self.warnings:
            self.warnings.append(problem)

    @contextmanager
    def collecting(
        self, location: Location | None = None, need: tuple[Need, str] | None = None
    ) -> Iterator[None]:
        """Record an `InputError` and carry on. Problems with no place of their own get this one."""
        try:
            yield
        except InputError as error:
            self.warnings += [each for each in error.warnings if each not in self.warnings]
            for problem in error.problems:
                placed = problem.location != Location() or location is None
                where = problem.location if placed else location or Location()
                self.errors.append(replace(problem, location=where, need=problem.need or need))

    def raise_errors(self) -> None:
        if self.errors:
            in_file_order = sorted(
                self.errors,
                key=lambda p: (p.location.line is None, p.location.file, p.location.line or 0),
            )
            error = InputError(*in_file_order)
            error.warnings = tuple(self.warnings)
            raise error


@contextmanager
def with_warnings(warnings: Iterable[Problem]) -> Iterator[None]:
    """Adds earlier warnings to an error that is raised inside, since they may explain it."""
    try:
        yield
    except Error as error:
        error.warnings = tuple(dict.fromkeys((*warnings, *error.warnings)))
        raise


def lines(places: Iterable[Location], most: int = 6) -> str:
    """The places' lines for a message, such as " (lines 4, 7 and 9)"."""
    numbers = [str(line) for line in sorted({place.line for place in places if place.line})]
    if len(numbers) > most:
        numbers[most - 1 :] = [f"{len(numbers) - most + 1} more"]
    if len(numbers) < 2:
        return "".join(f" (line {number})" for number in numbers)
    return f" (lines {', '.join(numbers[:-1])} and {numbers[-1]})"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A suggestion ending in a space, or nothing when no known word is close."""
    by_fold = {name.casefold(): name for name in known if name}
    close = difflib.get_close_matches(word.casefold()[:200], by_fold, n=3, cutoff=0.7)
    return f"Did you mean {listing((by_fold[name] for name in close), 'or')}? " if close else ""


def listing(names: Iterable[str], conjunction: str = "and", most: int = 12) -> str:
    """Quoted names as running text: 'a', 'b' and 'c'."""
    quoted = [f"'{name}'" for name in dict.fromkeys(names)]
    if len(quoted) > most:
        quoted = [*quoted[: most - 1], f"{len(quoted) - most + 1} more"]
    if len(quoted) < 2:
        return "".join(quoted)
    return f"{', '.join(quoted[:-1])} {conjunction} {quoted[-1]}"
