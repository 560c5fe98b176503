"""Stereotypes, tagged values and notes, apart from the tags in which tools keep their books."""

from __future__ import annotations

import html
import re
from collections import defaultdict
from dataclasses import dataclass

from sysml2ram.readers.converters.builder import Builder
from sysml2ram.readers.converters.siblings import Siblings
from sysml2ram.readers.converters.uml1.source import Source, kind, parent, properties, text
from sysml2ram.readers.markup import Node, inner_text

_NOTES = ("documentation", "description", "summary")
_BOOKKEEPING = re.compile(
    r"(?i)(\$?ea_|src_|dst_|date_|privatedata|rationalrose|org\.argouml|element\.uuid).*"
    r"|is(abstract|specification|active|root|leaf|controlled|protected)|(head|line)?style(ex)?"
    r"|line(mode|color|width)|[lmr][tb]|version|package(2|_name|flags)?|owner|parent|classifier"
    r"|classname|gen(type|file)|tagged|phase|author|complexity|status|t?pos(ition)?|seqno|direction"
    r"|virtualinheritance|stereotype|created|modified|lastloaddate|lastsavedate|usedtd|logxml"
    r"|batch(save|load)|persistence|transient|volatile|derived|static|ordered|collection|duplicates"
    r"|containment|length|precision|scale|(lower|upper)bound|type|conditional|keywords|alias"
    r"|eventflags|product_name|deprecated|since|see"
)


@dataclass(frozen=True, slots=True)
class _Tag:
    origin: Node
    name: str
    value: str
    stereotype: str


class Tags:
    def __init__(self, source: Source, siblings: Siblings) -> None:
        self._source, self._siblings = source, siblings
        self._tags: dict[Node | None, list[_Tag]] = defaultdict(list)
        self._stereotypes: dict[Node, list[Node]] = defaultdict(list)
        self._comments: dict[Node | None, list[Node]] = defaultdict(list)
        for node in source.all("TaggedValue"):
            subject = source.one(node, "modelElement")
            self._tags[parent(node) if subject is None else subject] += self._read(node)
        for node in source.all("Stereotype"):
            for subject in source.many(node, "extendedElement"):
                self._stereotypes[subject].append(node)
        for node in source.all("Comment"):
            linked = re.findall(r"idref\d+=([^;]+)", self.value(node, "relatedlinks"))
            for subject in (*source.many(node, "annotatedElement"), *map(source.find, linked)):
                self._comments[subject].append(node)

    def value(self, subject: Node, name: str) -> str:
        return next((tag.value for tag in self._tags[subject] if tag.name == name), "")

    def carry_over(self, builder: Builder, subject: Node, node: Node) -> None:
        tags = [tag for tag in self._tags[subject] if tag.value]
        for comment in (*self._comments[subject], *self._source.many(subject, "comment")):
            body = text(comment, "body") or self.value(comment, "documentation")
            builder.comment(node, comment, body or text(comment, "name"))
        for tag in tags:
            if tag.name in _NOTES:
                builder.comment(node, tag.origin, html.unescape(tag.value))
        own = [t for t in tags if t.stereotype or not _is_bookkeeping(t.name)]
        for name in dict.fromkeys([*self._names(subject), *(tag.stereotype for tag in own)]):
            group = [tag for tag in own if tag.stereotype == name]
            origin = group[0].origin if group else subject
            builder.apply(node, origin, name, [(tag.name, tag.value) for tag in group])

    def _names(self, subject: Node) -> list[str]:
        """The names of the subject's stereotypes.

        Enterprise Architect lists any further stereotypes in a tag.
        """
        applied = (*self._stereotypes[subject], *self._definitions(subject, "stereotype"))
        further = re.findall(r"@STEREO;Name=([^;]+)", self.value(subject, "$ea_xref_property"))
        return [*(text(each, "name") for each in applied), *further]

    def _read(self, node: Node) -> list[_Tag]:
        name, stereotype = text(node, "tag") or text(node, "name"), ""
        for definition in self._definitions(node, "type"):
            name = text(definition, "name") or text(definition, "tagType") or name
            for owner in (parent(definition), self._source.one(definition, "owner")):
                if owner is not None and kind(owner) == "Stereotype":
                    stereotype = text(owner, "name")
        values = [inner_text(each) for each in properties(node, "dataValue")] or [
            text(node, "value")
            or text(node, "dataValue")
            or self._source.name(node, "referenceValue")
        ]
        # Enterprise Architect appends a tag's notes to its value.
        return [_Tag(node, name, v.partition("#NOTES#")[0].strip(), stereotype) for v in values]

    def _definitions(self, node: Node, name: str) -> list[Node]:
        """The stereotypes or tag definitions that a property refers to.

        They may be in a profile, whose file is looked for beside the model.
        """
        for each in self._source.values(node, name):
            if isinstance(each, str) and "#" in each and "argouml.org/profiles/" not in each:
                path = self._siblings.locate(each.rpartition("#")[0], self._siblings.file)
                root = self._siblings.open(path, node, "its stereotypes and tags are not read")
                if root is not None:
                    self._source.add(root)
        return self._source.many(node, name)


def _is_bookkeeping(name: str) -> bool:
    return name in _NOTES or bool(_BOOKKEEPING.fullmatch(name))
