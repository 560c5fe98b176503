"""Draws what `tests.support.xmi` does not: instances, bindings, constraints and associations."""

from tests.support.xmi import Element, Model


def unit(model=None, name="Unit", **parameters):
    """A machine that fails at the rate `lam`, and is repaired at the rate 1."""
    life = (model or Model()).machine(name, **parameters)
    life.initial("Ok")
    life.transition("Ok", life.state("Failed", down=True), rate="lam")
    life.transition("Failed", "Ok", rate=1)
    return life


def having(element, **attributes):
    """The element, with these further attributes. An element or several go by their ids."""
    for name, value in attributes.items():
        values = value if isinstance(value, list) else [value]
        element.node.set(name, " ".join(getattr(each, "id", each) for each in values))
    return element


def special(model, name, *generals):
    block = model.block(name)
    for general in generals:
        Element(block, "generalization", "Generalization", general=general.id)
    return block


def instance(block, slots):
    """An instance specification. A slot's value is a number, or a list of instances."""
    made = Element(block.model, "packagedElement", "InstanceSpecification", "i")
    for feature, value in slots.items():
        slot = Element(made, "slot", "Slot", definingFeature=feature.id)
        if isinstance(value, list):
            for each in value:
                Element(slot, "value", "InstanceValue", instance=each.id)
        else:
            Element(slot, "value", "LiteralReal", value=value)
    return having(made, classifier=block)


def configured(part, default):
    Element(part, "defaultValue", "InstanceValue", instance=default.id)
    return part


def bind(block, *paths, stereotype="BindingConnector"):
    """A connector. Each end is a property, or the list of those that lead to it."""
    connector = Element(block, "ownedConnector", "Connector")
    for path in paths:
        *outer, role = path if isinstance(path, list) else [path]
        end = Element(connector, "end", "ConnectorEnd", role=role.id)
        if outer:
            end.apply("NestedConnectorEnd", "Blocks", propertyPath=" ".join(p.id for p in outer))
    return connector.apply(stereotype, "Blocks") if stereotype else connector


def constrain(block, text, as_ports=False, **bound):
    """A constraint property of the block, whose parameters are bound to these ends."""
    kind = block.model.block("Law").apply("ConstraintBlock", "Blocks")
    Element(kind, "ownedRule", "Constraint").opaque("specification", "OpaqueExpression", text)
    usage = block.part(kind.id, kind)
    for name, end in bound.items():
        parameter = Element(kind, "ownedAttribute", "Port" if as_ports else "Property", name)
        bind(block, [usage, parameter], end)
    return usage
