"""RAAML fault trees for `tests.support.xmi`."""

from tests.support.xmi import Element


def element(model, name, stereotype, *inputs, probability=None):
    """An event or a gate, with a dependency from each input."""
    made = model.block(name).apply(stereotype, prefix="FTA")
    if probability is not None:
        made.property("probability", probability)
    for each in inputs:
        Element(model, "packagedElement", "Dependency", client=each.id, supplier=made.id)
    return made


def connect(block, first, second):
    connector = Element(block, "ownedConnector", "Connector")
    for part in (first, second):
        Element(connector, "end", "ConnectorEnd", role=part.id)
