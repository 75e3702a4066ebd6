"""Opening a KMZ file, which is a zip archive around KML."""

import io
import zipfile
import zlib

from ..errors import InputError
from ..messages import some, warn
from .text import check_expansion, decode, printable, quote


def kmz_text(content: bytes, source: str) -> str | None:
    """The archive's main KML document, or None if it has none."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return None
    members = [m for m in archive.infolist() if m.filename.lower().endswith(".kml")]
    if not members:
        return None
    main, *others = sorted(members, key=lambda member: member.filename.count("/"))
    if others:
        names = some([quote(member.filename) for member in others])
        warn(f"{source}: read {quote(main.filename)}, and left out {names}")
    check_expansion(source, len(content), main.file_size)
    try:
        return decode(archive.read(main), source)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError) as error:
        raise InputError(f"{source}: not a readable KMZ file: {printable(str(error))}") from None
