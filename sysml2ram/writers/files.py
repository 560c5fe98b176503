"""Output files: written whole or not at all, and never over something of the user's."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from sysml2ram.errors import InputError, Location, Problem, listing
from sysml2ram.inputs import files_read


def check_output(path: Path, suffixes: Collection[str], inputs: Iterable[str]) -> None:
    """Refuses now what could not be written after a long computation.

    `inputs` are the user's files beyond those that have been read so far.
    """
    try:
        target = _target(path)
        _check_is_no_input(path, (*files_read(), *inputs))
        if target.exists() and not target.is_file():
            raise _refusal(path, "The output is not an ordinary file.")
        if path.suffix.lower() not in suffixes:
            raise _refusal(
                path,
                "The name does not end in a suffix that this command writes.",
                f"Use {listing(suffixes, 'or')}.",
            )
        if not target.parent.is_dir():
            raise _refusal(path, "The folder does not exist.", "Create it, or give another to -o.")
        if not all(os.access(each, os.W_OK) for each in (target.parent, target) if each.exists()):
            raise _refusal(path, "The file or its folder is read-only.")
    except OSError as error:
        raise _refusal(path, f"The file cannot be written: {error.strerror}.") from error


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Writes the files. None is replaced until all are complete on the disk."""
    drafts: dict[Path, Path] = {}
    try:
        for path, text in contents.items():
            _check_is_no_input(path, files_read())
            target = _target(path)
            draft = drafts[path] = target.with_name(f".sysml2ram-{uuid.uuid4().hex}.tmp")
            with draft.open("xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.write(
                    text if isinstance(text, bytes) else text.encode("utf-8", "backslashreplace")
                )
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(_target(path))
    except OSError as error:
        raise _refusal(path, f"The file cannot be written: {error.strerror}.") from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def create_files(contents: Mapping[Path, str]) -> None:
    """Writes all the files or none, and only if none exists."""
    claimed: list[Path] = []
    try:
        for path in contents:
            try:
                path.touch(exist_ok=False)
            except FileExistsError:
                remedy = "Move it away, or give another name to -o."
                raise _refusal(path, "The file exists, and is never overwritten.", remedy) from None
            except OSError as error:
                raise _refusal(path, f"The file cannot be written: {error.strerror}.") from error
            claimed.append(path)
        write_files(contents)
        claimed.clear()
    finally:
        for path in claimed:
            path.unlink(missing_ok=True)


def _target(path: Path) -> Path:
    """The file to write: the one behind a link, so that the link stays."""
    return Path(os.path.realpath(path))


def _check_is_no_input(path: Path, inputs: Iterable[str]) -> None:
    if (target := _target(path)).exists() and any(
        os.path.exists(file) and target.samefile(file)  # noqa: PTH110 (for impossible names too)
        for file in inputs
    ):
        raise _refusal(path, "The output would replace a file that is being read.")


def _refusal(path: Path, message: str, remedy: str = "Give another name to -o.") -> InputError:
    return InputError(Problem(message, remedy, Location(str(path))))
