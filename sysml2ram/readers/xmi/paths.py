"""The paths of properties by which connectors, triggers and send actions name a port or a part."""

from __future__ import annotations

from sysml2ram.model.wiring import PropertyPath
from sysml2ram.readers.xmi.elements import Element


def key_of(feature: Element) -> str:
    """Its name; its id if it has none, or is a port with the name of an earlier one."""
    earlier = feature.node.itersiblings(feature.tag, preceding=True)
    is_twin = feature.type == "Port" and any(n.get("name") == feature.name for n in earlier)
    return feature.id if is_twin else feature.name or feature.id


def nested(element: Element, stereotype: str, tag: str) -> list[Element]:
    """The properties that one of SysML's stereotypes for nesting puts before the element's own."""
    application = element.resource.applied.get((stereotype, element.node))
    return application.many(tag) if application else []


def port_paths(element: Element, name: str, stereotype: str) -> tuple[PropertyPath, ...]:
    """The paths of the ports that a trigger or an action names."""
    outer = tuple(map(key_of, nested(element, stereotype, "onNestedPort")))
    return tuple((*outer, key_of(port)) for port in element.many(name))


def signal_path(signal: Element) -> tuple[str, ...]:
    return tuple(signal.qualified_name.split("::"))
