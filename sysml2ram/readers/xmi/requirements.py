"""SysML «Requirement» elements that speak of reliability, availability or maintainability."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator, Sequence

from sysml2ram.language.requirements import is_about_ram
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Requirement
from sysml2ram.readers.xmi.elements import Element
from sysml2ram.readers.xmi.stereotypes import Application

_MARKUP = re.compile(
    r"(?is)<(style|head)\b.*?</\1>|</?(?:html|body|p|b|i|u|br|span|font|div)\b[^<>]*>"
)


def read_requirements(applications: Sequence[Application]) -> Iterator[Requirement]:
    links = [a.base for a in applications if a.name.lower() == "satisfy" and a.base]
    for application in applications:
        if application.name.lower().endswith("requirement") and (base := application.base):
            tags = {name.lower(): value for name, value in application.tags.items()}
            text = _plain(tags.get("text") or _comment(base))
            if is_about_ram(text):
                clients = (
                    c
                    for link in links
                    if base in link.many("supplier")
                    for c in link.many("client")
                )
                place = application.element.located(base.qualified_name)
                key = tags.get("id") or base.name or base.id
                yield Requirement(key, Text(text, place), tuple(each.id for each in clients))


def _comment(requirement: Element) -> str:
    """The element's first note, where Enterprise Architect keeps a requirement's text."""
    return next((each.text("body") for each in requirement.children("ownedComment")), "")


def _plain(text: str) -> str:
    return " ".join(html.unescape(_MARKUP.sub(" ", text)).split())
