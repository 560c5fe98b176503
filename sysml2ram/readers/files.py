"""Opens the user's files and archives, within stated limits."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path

from sysml2ram.errors import InputError, LimitError, Location, Problem
from sysml2ram.inputs import record

MAX_FILE_SIZE = 2**30
MAX_UNPACKED_SIZE = 2**30
# XML packs to about a twentieth; far beyond that, an archive is not a model.
MAX_PACKING_RATIO = 300
_ALWAYS_UNPACKED = 2**24


def refusal(file: str, message: str, remedy: str, line: int | None = None) -> InputError:
    return InputError(Problem(message, remedy, Location(file, line)))


def read_bytes(file: str, limit: int = MAX_FILE_SIZE) -> bytes:
    """The content of a file. All readers get theirs here, so that no output replaces one."""
    record(file)
    path = Path(file)
    try:
        if path.is_dir():
            raise refusal(file, "This is a folder.", "Name the file inside it.")
        data = b""
        if path.stat().st_size <= limit:
            with path.open("rb") as stream:  # a pipe has no size
                while len(data) <= limit and (more := stream.read(max(path.stat().st_size, 2**24))):
                    data += more
        if len(data) > limit or path.stat().st_size > limit:
            raise _too_large(file, f"The file is larger than {limit // 2**20:,} MiB.")
    except FileNotFoundError:
        raise refusal(file, "There is no such file.", "Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise refusal(file, f"The file cannot be read: {reason}.", "Check its access.") from None
    if not data.strip():
        raise refusal(file, "The file is empty.", "Save or export it again.")
    return data


def is_archive(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def unpack(
    data: bytes, file: str, wanted: Callable[[str], bool], limit: int = MAX_UNPACKED_SIZE
) -> dict[str, bytes]:
    """The wanted entries of a zip archive, by name. Nothing is written to disk."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [e for e in archive.infolist() if wanted(e.filename) and not e.is_dir()]
            # zipfile reads no more than the stated size, so that can be trusted.
            size = sum(entry.file_size for entry in entries)
            if size > min(limit, max(_ALWAYS_UNPACKED, MAX_PACKING_RATIO * len(data))):
                raise _too_large(
                    file,
                    f"The archive unpacks to {size // 2**20:,} MiB; the limit is "
                    f"{limit // 2**20:,} MiB, and {MAX_PACKING_RATIO} times its size.",
                )
            return {entry.filename: archive.read(entry) for entry in entries}
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        message = f"The archive is damaged or encrypted: {error}."
        raise refusal(file, message, "Save it again, without a password.") from None


def _too_large(file: str, message: str) -> LimitError:
    return LimitError(Problem(message, "Export only the package that you need.", Location(file)))
