"""Parses XML without fetching anything: no DTD, no external entity, no URL."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TypeAlias, cast
from urllib.parse import quote

from lxml import etree

from sysml2ram.errors import Diagnostics, LimitError, Location, Problem
from sysml2ram.readers.decoding import decode, marked_encoding
from sysml2ram.readers.files import refusal

Node: TypeAlias = etree._Element

# Holds the line of an element that was made from another; lxml's own stops at 65535.
LINE = "source-line"
# Holds the metaclass of what a reference leads to, where a dialect keeps that elsewhere.
REFERENT_TYPE = "referent-type"
MAX_DEPTH = 256  # libxml2's own limit, which `huge_tree` would lift
_LAST_STORED_LINE = 65535

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_DECLARATION = re.compile(r"\A(\s*)<\?xml.*?\?>", re.DOTALL)
_EXTERNAL_ENTITY = re.compile(r"<!ENTITY\s+(?:%\s+)?\S+\s+(?:SYSTEM|PUBLIC)\b")
_UNDECLARED_PREFIX = re.compile(r"Namespace prefix (\S+) (?:for \S+ )?on \S+ is not defined")
# What can stand before the root element, and then the start of that.
_PROLOG_OR_ROOT = re.compile(
    rb"""<!--.*?-->|<\?.*?\?>|<!(?:[^"'\[>]|"[^"]*"|'[^']*')*+|(?P<root><[^\s/>]+)""", re.DOTALL
)
_TAG = re.compile(
    rb"""<!--.*?-->|<!\[CDATA\[.*?\]\]>|(?P<tag><[^!?](?:[^"'<>]|"[^"]*"|'[^']*')*+>)""", re.DOTALL
)
_NAME_IN_TAG = re.compile(rb""""[^"]*"|'[^']*'|(?P<opening></?)?(?P<name>[^\s<>/="']+)""")
_MOST_UNDECLARED_PREFIXES = 20
XSI = "http://www.w3.org/2001/XMLSchema-instance"


def looks_like_xml(data: bytes) -> bool:
    start = data[:4096].decode(marked_encoding(data) or "latin-1", errors="ignore")
    return start.lstrip("\ufeff \t\r\n").startswith("<")


def parse(data: bytes, file: str, diagnostics: Diagnostics) -> Node:
    if not marked_encoding(data) and b"\n" in data[:65536] and b"<!DOCTYPE" not in data[:65536]:
        with suppress(etree.XMLSyntaxError):  # most files are UTF-8, and need no copy
            return etree.fromstring(data, _parser())
    declared = _DECLARED.match(data)
    decoded = decode(data, declared[1].decode() if declared else "")
    if decoded.guessed:
        diagnostics.warn(
            Location(file),
            f"The file is not in the encoding that it states, and was read as {decoded.guessed}.",
            "If names look wrong, export it as UTF-8.",
        )
    if entity := _EXTERNAL_ENTITY.search(decoded.text):
        raise refusal(
            file,
            "The file declares an external entity, and those are never read.",
            "Put its text into the file.",
            decoded.text.count("\n", 0, entity.start()) + 1,
        )
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), decoded.text)
    return _parse_or_explain(text.rstrip("\0\x1a").encode(), file)


def local_name(node: Node) -> str:
    return str(node.tag).rpartition("}")[2].rpartition(":")[2]


def line_of(node: Node) -> int | None:
    if stated := node.get(LINE):
        return int(stated)
    line = cast("int | None", node.sourceline)
    if line is None or line < _LAST_STORED_LINE:
        return line
    # From here on libxml2 gives the line on which the next text ends, if one is near.
    return line - _next_text(node).count("\n") if line > _LAST_STORED_LINE else None


def inner_text(node: Node) -> str:
    return "".join(map(str, node.itertext()))


def namespace(node: Node) -> str:
    return str(node.tag).rpartition("}")[0][1:]


def _next_text(start: Node) -> str:
    node: Node | None = start
    while node is not None:
        if text := node.text or (None if len(node) else node.tail):
            return text
        node = node[0] if len(node) else node.getnext()
    return ""


def _parse_or_explain(data: bytes, file: str, long_texts: bool = False) -> Node:
    try:
        root = _parse_declaring_prefixes(data, long_texts)
    except etree.XMLSyntaxError as error:
        reason = re.sub(r",? (line \d+, column \d+|(use|try|see) (XML_|xmlCtxt).*)$", "", error.msg)
        if "depth" in reason.lower() and "entity" not in reason.lower():
            raise _too_deep(file, error.lineno) from None
        too_long = re.search(r"(?i)too long|huge|buffer size", reason)  # an embedded picture
        if too_long and not long_texts and b"<!ENTITY" not in data:
            return _parse_or_explain(data, file, long_texts=True)
        if re.search(r"(?i)amplification|entity.*(loop|depth)", reason):
            message, remedy = "Its entities expand without bound.", "Remove the DOCTYPE."
        else:
            message = f"The XML is not well formed: {reason.strip().rstrip('.')}."
            remedy = "It may be cut off or badly merged; export it again."
        raise refusal(file, message, remedy, error.lineno or None) from None
    if long_texts and root.xpath(f"boolean({'/*' * (MAX_DEPTH + 1)})"):
        raise _too_deep(file, None)
    return root


def _parse_declaring_prefixes(data: bytes, long_texts: bool) -> Node:
    """The document's root, with any undeclared prefixes declared.

    Enterprise Architect uses the prefixes of some profiles without declaring them.
    """
    for _ in range(_MOST_UNDECLARED_PREFIXES):
        try:
            return etree.fromstring(data, _parser(long_texts))
        except etree.XMLSyntaxError as error:
            if "QName" in error.msg and (mended := _with_single_colons(data)) != data:
                data = mended
                continue
            undeclared = _UNDECLARED_PREFIX.match(error.msg)
            roots = (each for each in _PROLOG_OR_ROOT.finditer(data) if each["root"])
            if not undeclared or not (root := next(roots, None)):
                raise
            prefix = undeclared[1]
            uri = XSI if prefix == "xsi" else f"urn:undeclared/{quote(prefix)}"
            data = data[: root.end()] + f' xmlns:{prefix}="{uri}"'.encode() + data[root.end() :]
    return etree.fromstring(data, _parser(long_texts))


def _with_single_colons(data: bytes) -> bytes:
    """The XML with at most one colon in each name.

    Artisan Studio writes a stereotype with its packages, as in `<Profile:Package:Name>`.
    """
    declared = set(re.findall(rb"""xmlns:([^\s=<>"']+)\s*=""", data))

    def respelled(found: re.Match[bytes]) -> bytes:
        name = found["name"] or b""
        first, *rest = re.split(b":+", name)
        if name.count(b":") < 2:
            return found[0]
        if found["opening"]:
            packages = name.rpartition(b":")[0].rstrip(b":")
            prefix = re.sub(b":+", b"_", packages) if packages in declared else first
            return found["opening"] + prefix + b":" + rest[-1]
        return first + (b":" if first == b"xmlns" else b"_") + b"_".join(rest)

    return _TAG.sub(lambda m: _NAME_IN_TAG.sub(respelled, m[0]) if m["tag"] else m[0], data)


def _too_deep(file: str, line: int | None) -> LimitError:
    message = f"Elements nest more than {MAX_DEPTH} levels deep."
    return LimitError(Problem(message, "Flatten the model.", Location(file, line)))


class _NothingOutside(etree.Resolver):
    """A resolver that gives an empty text for every address.

    Some of libxml2's options make it load a DTD that it was told not to.
    """

    def resolve(self, url: str | None, public_id: str | None, context: object) -> object:  # type: ignore[override]
        return self.resolve_string("", context)  # type: ignore[call-arg]


def _parser(long_texts: bool = False) -> etree.XMLParser:
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities="internal",  # type: ignore[arg-type]
        load_dtd=False,
        no_network=True,
        huge_tree=long_texts,
        remove_pis=True,
    )
    parser.resolvers.add(_NothingOutside())
    return parser
