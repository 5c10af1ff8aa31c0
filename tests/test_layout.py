"""The package keeps the shape that docs/architecture.md describes."""

import ast
from pathlib import Path

import networkx as nx

import mesa_behavior as mb

ROOT = Path(mb.__file__).parent
TREES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): (
        ast.parse(path.read_text(encoding="utf-8"))
    )
    for path in ROOT.rglob("*.py")
}
# These begin with an underscore, and are the standard library's public names.
STANDARD = {"_replace", "_asdict", "_fields", "_make", "_exit", "_getframe"}


def imports_of(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in TREES else node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def foreign_private_names(tree):
    """The private names that a file uses or imports, and does not define."""
    defined, used = set(), []
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
        elif isinstance(node, ast.Attribute):
            on_itself = isinstance(node.value, ast.Name) and node.value.id in ("self", "cls")
            if isinstance(node.ctx, ast.Store) and on_itself:
                defined.add(node.attr)
            used.append(node.attr)
        elif isinstance(node, ast.ImportFrom):
            used += [alias.name for alias in node.names]
    private = (name for name in used if name.startswith("_") and not name.endswith("__"))
    return [name for name in private if name not in defined | STANDARD]


def test_no_modules_import_each_other_in_a_circle():
    graph = nx.DiGraph(
        (name, other)
        for name, tree in TREES.items()
        for other in imports_of(tree)
        if other in TREES
    )
    assert graph.number_of_edges() > len(TREES)
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []


def test_few_files_touch_anothers_private_names_and_no_paper_does():
    found = {name: own for name, tree in TREES.items() if (own := foreign_private_names(tree))}
    assert [name for name in found if ".papers." in name] == []
    assert sum(map(len, found.values())) <= 25, found


def test_no_folder_has_more_than_24_files():
    folders = {path.parent for path in ROOT.rglob("*.*") if "__pycache__" not in str(path)}
    sizes = {folder: sum(path.is_file() for path in folder.iterdir()) for folder in folders}
    assert {folder: size for folder, size in sizes.items() if size > 24} == {}
