"""`lightpass init`."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    name: Annotated[
        str, typer.Argument(help="A bundled scenario to copy, or the name of a new one.")
    ] = "scenario",
) -> None:
    """Write a scenario file to edit."""
    from ..data import InputError
    from ..data.files import write_text
    from ..data.scenario.file import BUNDLED, STARTER

    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    source = BUNDLED.get(path.stem, STARTER)
    copies = {path: source}
    copies |= {path.with_name(t.name): t for t in source.parent.glob(f"{source.stem}-tasks.csv")}
    for target in copies:
        if target.exists():
            raise InputError(f"{target}: exists already; choose another name")
    for target, original in copies.items():
        write_text(target, original.read_text(encoding="utf-8"))
    print(f"Wrote {path}. Edit it, then: lightpass run {path}")
