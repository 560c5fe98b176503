"""The text of values and guards, wherever a modeller keeps it."""

from __future__ import annotations

import re

from sysml2ram.readers.xmi.elements import Element

_OMITTED = {
    "LiteralBoolean": "false",
    "LiteralInteger": "0",
    "LiteralReal": "0",
    "LiteralUnlimitedNatural": "0",
}
_INNER = ("specification", "expr", "instance", "element")
_OPERATORS = {"+", "-", "*", "/", "<", "<=", ">", ">=", "=", "==", "!=", "and", "or"}
_CONDITION = re.compile(r"(?i)[<>=!&|(]|^(else|true|false)$|^not | (and|or) ")
_MADE_UP = re.compile(
    r"(?i)(unnamed|untitled|(new ?)?(guard|constraint)|opaque ?expression|spec(ification)?"
    r"|\w*transition\d*_?guard)[ _]?\d*"
)
_MAX_DEPTH = 30


def value_text(element: Element | None, depth: int = 0) -> str:
    """The text of a value specification, or of a constraint that has one."""
    if element is None or depth > _MAX_DEPTH:
        return ""
    if body := body_of(element):
        return body
    if element.type.startswith("Literal"):
        return element.text("value").strip() or _OMITTED.get(element.type, "")
    if element.type == "Expression" and (symbol := element.text("symbol").strip()):
        operands = [f"({value_text(each, depth + 1)})" for each in element.children("operand")]
        if symbol in _OPERATORS and len(operands) > 1:
            return f" {symbol} ".join(operands)
        return f"{symbol}({', '.join(operands)})" if operands else symbol
    if element.type in ("Property", "EnumerationLiteral"):
        return quoted(element.name)
    inner = next(filter(None, map(element.one, _INNER)), None)
    return value_text(inner, depth + 1) or element.text("value").strip()


def guard_text(constraint: Element) -> str:
    """The guard's text; without any, its name if that can be meant as the text; else nothing."""
    if unbracketed(text := value_text(constraint)):
        return text
    name, specification = guard_name(constraint), constraint.one("specification")
    if not name or is_made_up(name):
        return ""
    holders = (each.node for each in (constraint, specification) if each)
    is_blank = any("body" in node.attrib or node.find("body") is not None for node in holders)
    if not is_blank or _CONDITION.search(name):
        return name
    attributes = (root.iter("ownedAttribute") for root in constraint.resource.roots)
    return name if any(node.get("name") == name for some in attributes for node in some) else ""


def guard_name(constraint: Element) -> str:
    specification = constraint.one("specification")
    names = [each.name for each in (specification, constraint) if each and each.name]
    return min(names, key=is_made_up, default="")


def is_made_up(name: str) -> bool:
    """Whether a guard's name is one that a modeller gives by itself."""
    return bool(_MADE_UP.fullmatch(name))


def unbracketed(guard: str) -> str:
    """The guard without the brackets that people type, though the modeller draws its own."""
    text = guard.strip().removesuffix(";")
    return text[1:-1].strip() if text.startswith("[") and text.endswith("]") else text


def quoted(name: str) -> str:
    if name.isidentifier():
        return name
    return f'"{name}"' if "'" in name else f"'{name}'"


def body_of(element: Element) -> str:
    """The first body that is not blank. Further bodies say the same in other languages."""
    return next(filter(None, map(str.strip, element.texts("body"))), "")


def absent_name(owner: Element, feature: str) -> str:
    """A name for what the feature refers to outside the export; empty if that is at hand."""
    if not owner.missing(feature):
        return ""
    reference = owner.node.find(feature)
    if reference is None:
        return owner.text(feature).rpartition("#")[2]
    name = reference.get("name", "").rpartition("::")[2]
    address = reference.get("href") or reference.get(owner.resource.keys.idref) or reference.text
    return name or (address or "").strip().rpartition("#")[2]
