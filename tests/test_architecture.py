"""The direction of imports."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest

from support import ROOT

LAYERS = ["data", "orbits", "visibility", "scheduler", "outputs", "flows", "cli"]


def imported_by(path):
    """The top-level folders and packages that a file imports, anywhere in it."""
    package = path.relative_to(ROOT).parent.parts
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            names = [node.module] if node.module else [alias.name for alias in node.names]
            yield from ((*base, *name.split("."))[0] for name in names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_only_from_those_above_it(layer):
    forbidden = {"lightpass", *LAYERS[LAYERS.index(layer) + 1 :]}
    if layer == "scheduler":
        forbidden |= {"orbits", "visibility", "sgp4", "skyfield"}
    seen = set()
    for path in (ROOT / layer).rglob("*.py"):
        imports = set(imported_by(path))
        seen |= imports
        assert not imports & forbidden, path
        if "orchestration" not in path.parts:
            assert not imports & {"prefect", "prefect_dask", "dask", "distributed"}, path
    assert "data" in seen


def test_the_verifier_shares_no_code_with_the_planners():
    for path in (ROOT / "scheduler" / "verify").glob("*.py"):
        imports = [
            n for n in ast.walk(ast.parse(path.read_text())) if isinstance(n, ast.ImportFrom)
        ]
        assert [n.module for n in imports if n.level == 2] == []


def import_graph(root, folders):
    """Each module, and the modules of these folders that it imports, inside functions too."""
    paths = [path for folder in folders for path in (root / folder).rglob("*.py")]
    names = {path: path.relative_to(root).with_suffix("").parts for path in paths}
    names = {path: name[:-1] if name[-1] == "__init__" else name for path, name in names.items()}
    graph = {name: set() for name in names.values()}
    for path, name in names.items():
        package = path.relative_to(root).parent.parts
        for node in ast.walk(ast.parse(path.read_text())):
            if not (isinstance(node, ast.ImportFrom) and node.level):
                continue
            base = package[: len(package) - node.level + 1]
            source = (*base, *(node.module.split(".") if node.module else ()))
            for alias in node.names:
                target = (*source, alias.name) if (*source, alias.name) in graph else source
                # Importing from another package runs its __init__ first.
                outer = {target[:size] for size in range(1, len(target))}
                graph[name] |= {target} | {p for p in outer if p != package[: len(p)]}
    return graph


def test_no_imports_form_a_circle():
    graph = import_graph(ROOT, LAYERS)
    assert ("flows", "orchestration", "cluster") in graph["flows", "stages", "geometry"]
    TopologicalSorter(graph).prepare()


@pytest.mark.parametrize(
    "closing", ["def late():\n    from .. import first", "from ..first import thing"]
)
def test_a_circle_would_be_noticed(tmp_path, closing):
    (tmp_path / "toy" / "inner").mkdir(parents=True)
    (tmp_path / "toy" / "first.py").write_text("from .inner.second import thing")
    (tmp_path / "toy" / "inner" / "second.py").write_text("")
    (tmp_path / "toy" / "inner" / "__init__.py").write_text(closing)
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph(tmp_path, ["toy"])).prepare()
