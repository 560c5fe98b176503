"""Ports, connectors and signals."""

from __future__ import annotations

from collections.abc import Iterable

from sysml2ram.model.wiring import Connector, ConnectorEnd, Port, Signal, Wiring
from sysml2ram.readers.xmi.elements import Element, Library, lineage_of
from sysml2ram.readers.xmi.paths import key_of, nested, signal_path
from sysml2ram.readers.xmi.texts import value_text


def read_wiring(library: Library, blocks: Iterable[Element]) -> Wiring:
    ports, connectors, renamed = {}, {}, {}
    for block in blocks:
        lineage = lineage_of(block)
        features = [f for each in lineage for f in each.children("ownedAttribute", "ownedPort")]
        if own := [f for f in reversed(features) if f.type == "Port" or f.tag == "ownedPort"]:
            ports[block.id] = {key_of(each): _port(each) for each in own}
        if links := [c for each in lineage for c in each.children("ownedConnector")]:
            hidden = {old for each in links for old in each.many("redefinedConnector")}
            connectors[block.id] = tuple(
                _connector(each, lineage, features) for each in links if each not in hidden
            )
        if len(lineage) > 1 and (names := _renamed(features)):
            renamed[block.id] = names
    signals = {
        signal.id: Signal(signal_path(signal), tuple(map(signal_path, lineage_of(signal)[1:])))
        for resource in library.resources
        for signal in resource.all("Signal")
    }
    return Wiring(ports, connectors, renamed, signals)


def _port(port: Element) -> Port:
    kind, is_behaviour = port.one("type"), port.text("isBehavior").strip() == "true"
    return Port(key_of(port), is_behaviour, kind.id if kind else "", _upper(port))


def _upper(element: Element) -> str:
    return value_text(element.one("upperValue")) or element.text("upper")


def _renamed(features: list[Element]) -> dict[str, str]:
    """The name under which each redefined feature lives on. The nearest block's come first."""
    names: dict[str, str] = {}
    for feature in features:
        for old in (*feature.many("redefinedProperty"), *feature.many("redefinedPort")):
            if key_of(old) != (new := names.get(key_of(feature), key_of(feature))):
                names.setdefault(key_of(old), new)
    return names


def _connector(connector: Element, lineage: list[Element], features: list[Element]) -> Connector:
    ends = tuple(
        ConnectorEnd(tuple(map(key_of, _path(end, lineage, features))), _upper(end))
        for end in connector.children("end")
    )
    is_binding = ("BindingConnector", connector.node) in connector.resource.applied
    return Connector(connector.id, connector.location, ends, is_binding)


def _path(end: Element, lineage: list[Element], features: list[Element]) -> list[Element]:
    """The properties that lead from the block to the end's role, or none if that is not clear."""
    role, part = end.one("role"), end.one("partWithPort")
    if role is None or end.missing("partWithPort"):
        return []
    path = nested(end, "NestedConnectorEnd", "propertyPath")
    if part and part not in path:
        path.append(part)
    if role not in path:
        path.append(role)
    owner = path[0].owner
    if owner is None or owner in lineage or owner.type == "Association":
        return path
    if owner in features:  # some modellers give each part copies of its type's ports
        return [owner, *path]
    # Others leave the part out, which will do where only one has the role.
    having = [f for f in features if (kind := f.one("type")) and owner in lineage_of(kind)]
    return [*having, *path] if len(having) == 1 else []
