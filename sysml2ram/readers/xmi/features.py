"""The features of UML's metaclasses that the analysis uses, and those that cannot change a number.

Whatever is in neither list gets a warning; see `unread`.
"""

from __future__ import annotations


def _each(metaclasses: str, features: str) -> dict[str, frozenset[str]]:
    return dict.fromkeys(metaclasses.split(), frozenset(features.split()))


BLOCK = "block"  # stands for all the metaclasses that are read as blocks
_OF_A_PART = "aggregation default defaultValue lower lowerValue upper upperValue"
_OF_A_PROPERTY = (
    "association end isConjugated isDerived isID isOrdered isReadOnly isService isUnique"
)

USED = {
    **_each(
        BLOCK,
        "classifierBehavior generalization ownedAttribute ownedConnector ownedPort ownedEnd",
    ),
    **_each(
        "Property",
        f"{_OF_A_PART} isBehavior isDerivedUnion isStatic redefinedPort redefinedProperty "
        "subsettedProperty type",
    ),
    **_each(
        "Port",
        "isBehavior isDerivedUnion isStatic redefinedPort redefinedProperty subsettedProperty type",
    ),
    **_each("Generalization", "general"),
    **_each("Connector", "end redefinedConnector"),
    **_each("ConnectorEnd", "partWithPort role upper upperValue"),
    **_each(
        "StateMachine ProtocolStateMachine",
        "connectionPoint extendedStateMachine generalization ownedAttribute redefinedBehavior "
        "region transition",
    ),
    **_each("Region", "extendedRegion subvertex transition"),
    **_each(
        "State",
        "connection connectionPoint deferrableTrigger doActivity entry exit redefinedState "
        "redefinedVertex region submachine transition",
    ),
    **_each("FinalState", "redefinedState redefinedVertex"),
    **_each("Pseudostate", "kind redefinedVertex"),
    **_each("ConnectionPointReference", "entry exit"),
    **_each("Transition", "effect guard kind redefinedTransition source target trigger"),
    **_each("ProtocolTransition", "kind preCondition source target trigger"),
    **_each("Trigger", "event port"),
    **_each("SignalEvent ReceiveSignalEvent SendSignalEvent", "signal"),
    **_each("CallEvent ReceiveOperationEvent", "operation"),
    **_each("TimeEvent", "isRelative when"),
    **_each("ChangeEvent", "changeExpression"),
    **_each("AnyReceiveEvent Event", ""),
    **_each("Signal", "generalization"),
}

# These are read as text, which is run or else named in a warning or an error.
TEXTS = frozenset(
    {
        *("changeExpression", "defaultValue", "doActivity", "effect", "entry", "exit", "guard"),
        *("lowerValue", "preCondition", "upperValue", "when"),
    }
)

# What an activity or any element in it may have. Its nodes and edges are read as statements, and
# one that is not understood stays in that text.
BEHAVIOURS = ("doActivity", "effect", "entry", "exit")
_IN_BEHAVIOURS = (
    "argument behavior body decisionInput decisionInputFlow edge executableNode first "
    "fromAction group guard handler inputValue insertAt interruptingEdge joinSpec language "
    "message node object onPort operation outputValue ownedGroup ownedNode ownedParameter "
    "parameter result second signal source structuralFeature structuredNode "
    "structuredNodeInput structuredNodeOutput target trigger value weight "
    "inputElement interrupts outputElement regionAsInput regionAsOutput "
    # These cannot change a number: a behaviour takes no time, and a variable holds one value.
    "activity inGroup inInterruptibleRegion inPartition inStructuredNode isAbstract isActive "
    "isCombineDuplicate isControl isControlType isLocallyReentrant isOrdered isReadOnly "
    "isReentrant isReplaceAll isSingleExecution isSynchronous isUnique isUnmarshall "
    "lowerValue mustIsolate ordering ownedBehavior partition specification type upperBound "
    "upperValue observation"
)
IN_BEHAVIOURS = frozenset(_IN_BEHAVIOURS.split())

_ANY_ELEMENT = (
    # Names, documentation, layout and a modeller's own records.
    "name nameExpression qualifiedName ownedComment eAnnotations visibility diagramId uuid "
    "isLeaf isFinalSpecialization "
    # Namespaces, and what is only declared in one: it counts where something uses it.
    "elementImport packageImport packagedElement nestedClassifier "
    # The other ends of links that are read from their owners, and what follows from the rest.
    "clientDependency owner namespace container incoming outgoing submachineState stateMachine "
    "state specific class isComposite isOrthogonal isSimple isSubmachineState"
)
INERT = {
    "": frozenset(_ANY_ELEMENT.split()),
    # An operation or an activity runs only if it is called, and a call that is not understood is
    # reported. So is a machine that does not run.
    **_each(
        f"{BLOCK} StateMachine ProtocolStateMachine",
        "isAbstract isActive isReentrant isIndirectlyInstantiated interfaceRealization observation "
        "ownedOperation ownedParameter ownedReception ownedUseCase useCase specification "
        "ownedBehavior subject",
    ),
    **_each("Property", _OF_A_PROPERTY),
    # Signals pass a port both ways, and to all its links. One that is a part is read as a part.
    **_each("Port", f"{_OF_A_PROPERTY} {_OF_A_PART}"),
    **_each("Generalization", "isSubstitutable generalizationSet"),
    **_each("Connector", "kind type"),
    **_each("ConnectorEnd", "definingEnd isOrdered isUnique lower lowerValue"),
    # A guard that reads a signal's data is refused, since that name is unknown.
    **_each("Signal", "isAbstract ownedAttribute"),
    **_each("ChangeEvent", "isRelative"),
}

# SysML's and the modellers' own stereotypes that say only what kind of element it is.
KIND_STEREOTYPES = frozenset(
    {
        *("block", "interfaceblock", "constraintblock", "system", "subsystem", "domain"),
        *("external", "system_context", "systemcontext", "valuetype", "signal", "allocated"),
        *("partproperty", "referenceproperty", "sharedproperty", "valueproperty", "blockproperty"),
        *("constraintproperty", "constraintparameter", "propertyspecifictype"),
        *("flowport", "fullport", "proxyport", "bindingconnector", "nestedconnectorend"),
        *("triggeronnestedport", "blockitem", "propertyitem", "todo_owner", "numberowner"),
        *("hyperlinkowner", "diagraminfo"),
    }
)
