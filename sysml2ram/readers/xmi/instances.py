"""Instance specifications, which give values to a part and to the parts inside it."""

from __future__ import annotations

from collections import defaultdict
from functools import cache

from sysml2ram.errors import Problem
from sysml2ram.model.annotations import Text
from sysml2ram.model.document import Configuration
from sysml2ram.readers.xmi.elements import Element, Resource
from sysml2ram.readers.xmi.paths import key_of
from sysml2ram.readers.xmi.texts import value_text

_MAX_DEPTH = 50


class Instances:
    def __init__(self, block_types: tuple[str, ...]) -> None:
        self._block_types = block_types
        self._read: dict[Element, Configuration | None] = {}
        self._depth = 0
        self._loose = cache(_loose_by_classifier)
        self.classifiers: list[Element] = []  # met, and for the caller to read

    def configuration(self, value: Element | None) -> Configuration | None:
        """What the instance that a value refers to says, if there is one."""
        instance = value.one("instance") if value else None
        if instance is None or self._depth > _MAX_DEPTH:
            return None
        if instance not in self._read:
            self._read[instance] = None  # instances may refer to one another
            self._depth += 1
            self._read[instance] = self._configuration(instance)
            self._depth -= 1
        return self._read[instance]

    def unused(self, block: Element) -> list[Problem]:
        """Warnings of the block's instances that have values and are no part's default."""
        return [
            Problem(
                f"The values of the instance '{each.name or each.id}' are not used.",
                "Make it the default value of a part, or give them with --set.",
                each.location,
            )
            for each in self._loose(block.resource.library.main).get(block, ())
        ]

    def _configuration(self, instance: Element) -> Configuration:
        values, parts, cautions = {}, {}, []
        for slot in instance.children("slot"):
            feature, given = slot.one("definingFeature"), slot.many("value")
            place = slot.located(f"{instance.qualified_name}::{feature.name if feature else ''}")
            kind = feature.one("type") if feature else None
            texts = list(dict.fromkeys(map(value_text, given)))
            if feature and kind and kind.type in self._block_types:
                inner = tuple(filter(None, map(self.configuration, given)))
                parts[key_of(feature)] = inner
                is_read = not any(each.missing("instance") for each in given)
            elif feature and len(texts) == 1 and texts[0]:
                values[feature.name], is_read = Text(texts[0], place), True
            else:
                is_read = not given
            if not is_read:
                message = "The slot's value cannot be read, and is not used."
                cautions.append(Problem(message, "Give it a feature and one value.", place))
        kinds = [each for each in instance.many("classifier") if each.type in self._block_types]
        self.classifiers += kinds
        block = kinds[0].id if kinds else ""
        return Configuration(block, instance.location, values, parts, tuple(cautions))


def _loose_by_classifier(resource: Resource) -> dict[Element, list[Element]]:
    referred = {value.one("instance") for value in resource.all("InstanceValue")}
    found = defaultdict(list)
    for instance in resource.all("InstanceSpecification"):
        if instance not in referred and any(s.one("value") for s in instance.children("slot")):
            for classifier in instance.many("classifier"):
                found[classifier].append(instance)
    return found
