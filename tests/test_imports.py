"""No module imports itself by way of others. pyproject.toml has the rules between packages."""

import grimp
import networkx as nx


def cycles(package):
    """Imports inside functions and those for type checkers count too."""
    found = grimp.build_graph(package, cache_dir=None)
    graph = nx.DiGraph({m: found.find_modules_directly_imported_by(m) for m in found.modules})
    return [group for group in nx.strongly_connected_components(graph) if len(group) > 1]


def test_no_modules_import_one_another():
    assert cycles("sysml2ram") == []


def test_a_cycle_through_a_function_is_found(tmp_path, monkeypatch):
    package = tmp_path / "circular"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "a.py").write_text("import circular.b\n")
    (package / "b.py").write_text("def late():\n    import circular.a\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert cycles("circular") == [{"circular.a", "circular.b"}]
