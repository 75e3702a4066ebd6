"""The direction of imports."""

import ast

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
