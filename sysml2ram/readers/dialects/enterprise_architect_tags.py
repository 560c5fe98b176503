"""Enterprise Architect's stereotypes, tagged values and notes, each said once."""

from __future__ import annotations

import html
import re
from collections import defaultdict

from sysml2ram.readers.dialects.tree import WITHOUT_TAGS, Tree, remove, value_at, xml_name
from sysml2ram.readers.markup import Node, local_name, namespace

_BOOKKEEPING = re.compile(r"(?i)\$|_|ea_|base_|operation_guid$|isEncapsulated$|\{")
_FORMATTING = re.compile(r"(?i)</?(?:b|i|u|ul|ol|li|sup|sub|font|a)\b[^<>]*>")


def regularise(tree: Tree, records: dict[Node, Node]) -> set[Node]:
    """Writes stereotypes, tags and notes as standard XMI. Returns the elements that have tags."""
    applications, annotated = _applications(tree), set()
    for node in dict.fromkeys([*records, *applications]):
        record = records.get(node)
        stereotypes, tags = ([], []) if record is None else (_stereotypes(record), _tags(record))
        origin = applications[node][0] if record is None else next(record.iter("tag"), record)
        for application in applications[node]:
            _fold(application, stereotypes, tags)
        # A rate belongs to the event, and the tool shows only the trigger.
        bearer = next(node.iterchildren("event"), node)
        tree.apply(bearer, origin, stereotypes, tags)
        if tags or any(each.getparent() is not None for each in applications[node]):
            annotated.add(node)
        if record is not None:
            tree.comment(node, record, _notes(record))
    return annotated


def _applications(tree: Tree) -> dict[Node, list[Node]]:
    found = defaultdict(list)
    for top in (tree.root, *tree.root.iterchildren("{*}Model")):
        for node in top.iterchildren("*"):
            keys = (str(v) for name, v in node.items() if str(name).startswith("base_"))
            if (base := tree.index.get(next(keys, ""))) is not None:
                found[base].append(node)
    return found


def _fold(application: Node, stereotypes: list[str], tags: list[tuple[str, str]]) -> None:
    """Merges an application with the lists of stereotypes and tags.

    A real profile's application keeps what it says; a made-up one gives it to the lists.
    """
    name, recorded = local_name(application), {_plain(tag): value for tag, value in tags}
    own = {str(k): str(v) for k, v in application.items() if not _BOOKKEEPING.match(str(k))}
    values = {tag: recorded.get(_plain(tag)) or _value(text, "") for tag, text in own.items()}
    if "thecustomprofile" in namespace(application).lower():
        remove(application)
        tags += [(tag, value) for tag, value in values.items() if _plain(tag) not in recorded]
        known = {*map(_plain, stereotypes), *recorded, *map(_plain, own)}
        if _plain(name) not in known and not _BOOKKEEPING.match(name):
            stereotypes.append(name)
        return
    if not own and _plain(name) not in WITHOUT_TAGS:  # the tags were left out of the application
        values = {xml_name(tag): value for tag, value in tags if xml_name(tag) and value}
    application.attrib.update(list(values.items()))
    stereotypes[:] = [each for each in stereotypes if _plain(each) != _plain(name)]
    tags[:] = [(tag, value) for tag, value in tags if _plain(tag) not in map(_plain, values)]


def _plain(name: str) -> str:
    return xml_name(name).replace("_", "").lower()


def _stereotypes(record: Node) -> list[str]:
    first = [value_at(record, path, "stereotype") for path in ("properties", "stereotype")]
    every = re.findall(r"@STEREO;Name=([^;]+);", value_at(record, "xrefs", "value"))
    return [name for name in (*first, *every) if name]


def _tags(record: Node) -> list[tuple[str, str]]:
    return [
        (name, _value(tag.get("value", ""), tag.get("notes", "")))
        for tag in record.iterfind("tags/tag")
        if not _BOOKKEEPING.match(name := tag.get("name", ""))
    ]


def _value(written: str, notes: str) -> str:
    """A tag's value without its notes.

    Notes follow the value. A long value is `<memo>`, and is itself in the notes.
    """
    value, _, appended = written.replace("$ea_notes=", "#NOTES#").partition("#NOTES#")
    return _plain_text(appended or notes) if value.strip() == "<memo>" else value.strip()


def _notes(record: Node) -> str:
    text = value_at(record, "properties", "documentation")
    return _plain_text(text or value_at(record, "documentation", "value"))


def _plain_text(notes: str) -> str:
    return html.unescape(_FORMATTING.sub("", notes)).strip()
