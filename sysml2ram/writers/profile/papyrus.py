"""The profile for Papyrus and other tools built on Eclipse UML2 5."""

from __future__ import annotations

from lxml import etree

from sysml2ram.model import profile
from sysml2ram.model.profile import Stereotype
from sysml2ram.writers.profile.uml import XMI, Libraries, Node, add, add_profile, id_of

_UML = "http://www.eclipse.org/uml2/5.0.0/UML"
_STRING = "http://www.eclipse.org/uml2/5.0.0/Types#//String"
_ECORE = "http://www.eclipse.org/emf/2002/Ecore"
# Every version of Eclipse UML2 looks for its annotations under this source.
_SOURCE = "http://www.eclipse.org/uml2/2.0.0/UML"
_LIBRARIES = Libraries(
    metamodel="pathmap://UML_METAMODELS/UML.metamodel.uml",
    primitive_types="pathmap://UML_LIBRARIES/UMLPrimitiveTypes.library.uml",
)


def document() -> Node:
    namespaces = {"xmi": XMI, "ecore": _ECORE, "uml": _UML}
    root = etree.Element(f"{{{XMI}}}XMI", {f"{{{XMI}}}version": "20131001"}, nsmap=namespaces)
    _define(add_profile(root, _LIBRARIES))
    return root


def _define(node: Node) -> None:
    """Adds the profile's translation to Ecore, without which Eclipse does not apply it."""
    annotation = add(node, "eAnnotations", "ecore:EAnnotation", id_of("definition"), source=_SOURCE)
    node.insert(0, annotation)
    package = add(annotation, "contents", "ecore:EPackage", id_of("ecore"), name=profile.NAME)
    package.attrib.update({"nsURI": profile.URI, "nsPrefix": profile.NAME})
    _add_version(package)
    for enumeration in profile.ENUMERATIONS:
        classifier = _add_classifier(package, "ecore:EEnum", enumeration.name)
        for value, name in enumerate(enumeration.literals):
            key = id_of("ecore", enumeration.name, name)
            add(classifier, "eLiterals", "ecore:EEnumLiteral", key, name=name, value=str(value))
    for stereotype in profile.STEREOTYPES:
        _add_class(package, stereotype)


def _add_version(package: Node) -> None:
    """Adds the version, which Papyrus compares with the one that a model has applied."""
    key = id_of("version")
    node = add(package, "eAnnotations", "ecore:EAnnotation", key, source="PapyrusVersion")
    blank = dict.fromkeys(("Comment", "Copyright", "Date", "Author"), "")
    for name, value in {"Version": f"{profile.VERSION}.0", **blank}.items():
        entry = id_of("version", name)
        add(node, "details", "ecore:EStringToStringMapEntry", entry, key=name, value=value)


def _add_class(package: Node, stereotype: Stereotype) -> None:
    classifier = _add_classifier(package, "ecore:EClass", stereotype.name)

    def feature(kind: str, name: str) -> Node:
        key = id_of("ecore", stereotype.name, name)
        return add(classifier, "eStructuralFeatures", kind, key, name=name, ordered="false")

    for metaclass in stereotype.metaclasses:
        base = feature("ecore:EReference", f"base_{metaclass}")
        add(base, "eType", "ecore:EClass", href=f"{_UML}#//{metaclass}")
    for tag in stereotype.tags:
        attribute = feature("ecore:EAttribute", tag.name)
        if tag.enumeration:
            attribute.set("eType", id_of("ecore", tag.enumeration.name))
            attribute.set("defaultValueLiteral", tag.enumeration.literals[0])
        else:
            add(attribute, "eType", "ecore:EDataType", href=_STRING)


def _add_classifier(package: Node, kind: str, name: str) -> Node:
    """Adds an Ecore classifier, which refers back to the UML element that it translates."""
    node = add(package, "eClassifiers", kind, id_of("ecore", name), name=name)
    key = id_of("ecore", name, "origin")
    add(node, "eAnnotations", "ecore:EAnnotation", key, source=_SOURCE, references=id_of(name))
    return node
