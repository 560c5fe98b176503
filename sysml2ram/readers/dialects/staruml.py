"""StarUML."""

from __future__ import annotations

from sysml2ram.readers.dialects.tree import Tree, name_of


def regularise(tree: Tree) -> None:
    """Moves stereotypes, tags and documentation out of each element's extensions."""
    for node in list(tree.index.values()):
        said = [each for ext in node.iterchildren("{*}Extension") for each in ext.iterchildren("*")]
        stereotypes = [each.get("value", "") for each in said if each.tag == "stereotype"]
        tags = [(str(k), str(v)) for each in said if each.tag == "tag" for k, v in each.items()]
        if stereotypes or tags:
            names = (name_of(tree.index.get(each)) or each for each in stereotypes)
            tree.apply(node, said[0], names, tags)
        for each in said:
            if each.tag == "documentation":
                tree.comment(node, each, each.get("value", ""))
