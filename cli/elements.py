"""`lightpass elements`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from . import options


def elements(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="TLE, OMM, OEM or STK .e files, or scenarios (a .toml path or a bundled name).",
            show_default=False,
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(help="Write each object's newest set to a .csv or .json (OMM), or a .tle."),
    ] = None,
    only: Annotated[
        Literal["relays", "imagers"] | None,
        typer.Option(help="Of a scenario, take only these.", case_sensitive=False),
    ] = None,
    skip_damaged: Annotated[
        bool, typer.Option("--skip-damaged", help="Go on without the damaged records.")
    ] = False,
    ignore_checksums: options.IgnoreChecksums = False,
) -> None:
    """Summarise element files or a scenario's constellation, and convert them."""
    from ..data.errors import InputError
    from ..data.messages import count
    from ..orbits.catalogue.inventory import list_elements, newest_sets
    from ..orbits.formats.writers import write_elements

    if out is not None and out.resolve() in (Path(file).resolve() for file in files):
        raise InputError(f"{out}: is also an input; write to another file")
    listings, role = list_elements(files, ignore_checksums), only and only.removesuffix("s")
    print("\n\n".join(listing.describe() for listing in listings if listing.has_role(role)))
    for listing in listings:
        listing.content.check(skip_damaged, "add --skip-damaged")
    if out is not None:
        sets = newest_sets(listings, role)
        write_elements(sets, out)
        print(f"\nWrote {count(len(sets), 'object')} to {out}")
