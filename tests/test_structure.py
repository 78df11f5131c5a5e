"""What keeps the package easy to read: no circle of imports, no twin classes, and readable help."""

import ast
import inspect
from collections import Counter

import networkx as nx
from support import ROOT, module, public_members

import symbolic_arq as arq


def test_no_modules_import_each_other_in_a_circle():
    imports = module("grimp").build_graph("symbolic_arq", cache_dir=None)
    graph = nx.DiGraph(
        (name, imported)
        for name in imports.modules
        for imported in imports.find_modules_directly_imported_by(name)
    )
    assert len(graph) > 100
    assert [circle for circle in nx.strongly_connected_components(graph) if len(circle) > 1] == []


def test_no_two_classes_share_a_name():
    # sympy orders and prints an object by the name of its class, so its subclasses keep sympy's names.
    paths = [path for path in (ROOT / "symbolic_arq").rglob("*.py") if "in_sympy" not in path.parts]
    trees = [ast.parse(path.read_text("utf-8")) for path in paths]
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_help_shows_types_by_their_names():
    values = {name: getattr(arq, name) for name in arq.__all__}
    for name, value in list(values.items()):
        if inspect.isclass(value):
            values |= {f"{name}.{member}": found for member, found in public_members(value).items()}
    shown = {
        name: str(inspect.signature(value))
        for name, value in values.items()
        if inspect.isfunction(value) or (inspect.isclass(value) and not issubclass(value, Exception))
    }
    assert [name for name, text in shown.items() if "symbolic_arq." in text or len(text) > 900] == []
