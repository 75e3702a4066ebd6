"""`lightpass init`."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    name: Annotated[
        str, typer.Argument(help="`paper` or `demo` to copy it, or the name of a new scenario.")
    ] = "scenario",
) -> None:
    """Write a scenario file to edit."""
    from ..data import InputError
    from ..data.files import write_text
    from ..data.scenario.file import BUNDLED, STARTER

    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    if path.exists():
        raise InputError(f"{path}: exists already; choose another name")
    write_text(path, BUNDLED.get(path.stem, STARTER).read_text(encoding="utf-8"))
    print(f"Wrote {path}. Edit it, then: lightpass run {path}")
