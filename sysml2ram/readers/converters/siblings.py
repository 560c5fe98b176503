"""The other files that a model refers to."""

from __future__ import annotations

import os
from pathlib import Path
from urllib.parse import unquote

from sysml2ram.errors import Diagnostics, Error, Location
from sysml2ram.readers.files import read_bytes
from sysml2ram.readers.markup import Node, line_of, parse
from sysml2ram.readers.xmi.elements import MAX_FILES


class Siblings:
    def __init__(self, file: str, diagnostics: Diagnostics) -> None:
        self.file, self._diagnostics = file, diagnostics
        self._seen = {os.path.realpath(file)}

    def locate(self, address: str, referrer: str) -> str:
        """The path that an address in the file `referrer` stands for."""
        address, folder = unquote(address).replace("\\", "/"), Path(referrer).parent
        if address.startswith("platform:/resource/"):  # from the root of an Eclipse workspace
            relative = address.removeprefix("platform:/resource/")
            places = (up / relative for up in (folder, *folder.resolve().parents))
            return os.fspath(next(filter(os.path.isfile, places), folder / relative))
        if ":" in address or address.startswith("//"):  # never fetched, but a copy may be at hand
            address = address.rpartition("/")[2]
        return os.path.normpath(folder / address.replace("\0", ""))

    def open(self, path: str, origin: Node, loss: str) -> Node | None:
        """The file's root, the first time it is asked for. `loss` says what lacks without it."""
        if (real := os.path.realpath(path)) in self._seen:
            return None
        self._seen.add(real)
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name too long)
            fault = "is missing"
        elif len(self._seen) > MAX_FILES:
            fault = f"is beyond the limit of {MAX_FILES} files"
        else:
            try:
                return parse(read_bytes(path), path, self._diagnostics)
            except Error as error:
                fault = f"cannot be read ({error})"
        self._diagnostics.warn(
            Location(self.file, line_of(origin)),
            f"The file '{self.relative(path)}' {fault}, so {loss}.",
            "Keep the files of a model in their places.",
        )
        return None

    def relative(self, path: str) -> str:
        return Path(os.path.relpath(path, Path(self.file).parent)).as_posix()
