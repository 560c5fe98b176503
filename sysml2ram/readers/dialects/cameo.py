"""Cameo and MagicDraw."""

from __future__ import annotations

from sysml2ram.readers.markup import REFERENT_TYPE, Node

_NAMED = ("type", "general", "unit", "quantityKind", "definingFeature", "instance", "signal")


def regularise(root: Node) -> None:
    """Brings out what the model needs of the extensions, which are dropped later."""
    _name_references(root)
    _restore_bounds(root)


def _name_references(root: Node) -> None:
    """Gives references into other projects the name and metaclass that their extensions hold."""
    for extension in root.iter("referenceExtension"):
        reference = next(extension.iterancestors(*_NAMED), None)
        if reference is not None and (path := extension.get("referentPath")):
            reference.set("name", path)
            reference.set(REFERENT_TYPE, extension.get("referentType", ""))


def _restore_bounds(root: Node) -> None:
    """Restores a bound of 1 from its extension. Without it, 1..4 would read as 4."""
    for extension in root.iter("modelExtension"):
        for bound in extension.iterchildren("lowerValue", "upperValue"):
            owner = next(extension.iterancestors("ownedAttribute"), None)
            if owner is not None and (value := bound.get("value")):
                owner.set(str(bound.tag).removesuffix("Value"), value)
