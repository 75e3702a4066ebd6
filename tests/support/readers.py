"""Made-up element sets, written by the sgp4 package or by hand, never by Lightpass."""

import csv
import io
import json
import math
from datetime import UTC, datetime

from hypothesis import strategies as st
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_omm, export_tle
from sgp4.io import fix_checksum

from lightpass.data import Scenario

EPOCH = datetime(2026, 4, 27, 6, tzinfo=UTC)


def satrec(number=70001, *, epoch=EPOCH, motion=15.1, ecc=0.0012, inc=53.05, raan=10.5, bstar=2e-4):
    record = Satrec()
    days = (epoch - datetime(1949, 12, 31, tzinfo=UTC)).total_seconds() / 86400
    angles = [math.radians(degrees) for degrees in (80.25, inc, 200.125)]
    rate = motion * math.tau / 1440
    record.sgp4init(WGS72, "i", number, days, bstar, 0, 0, ecc, *angles, rate, math.radians(raan))
    record.intldesg, record.classification = "24001A", "U"
    return record


def tle(number=70001, name=None, **elements):
    lines = export_tle(satrec(number, **elements))
    return "".join(f"{line}\n" for line in ([name] if name else []) + list(lines))


def overwrite(line, column, text):
    """The line with `text` from a column counted from 1, and a right checksum."""
    return fix_checksum(line[: column - 1] + text + line[column - 1 + len(text) :])


def omm(number=70001, name="ALPHA", **changes):
    fields = export_omm(satrec(), name) | {"NORAD_CAT_ID": number} | changes
    return {key: value for key, value in fields.items() if value is not None}


def omm_text(syntax, *messages):
    if syntax == "json":
        return json.dumps(messages, indent=1)
    if syntax == "kvn":
        return "".join(
            "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{k} = {v}\n" for k, v in message.items())
            for message in messages
        )
    if syntax == "xml":
        bodies = ("".join(f"<{k}>{v}</{k}>" for k, v in m.items()) for m in messages)
        omms = "".join(f"<omm><body><segment>{body}</segment></body></omm>\n" for body in bodies)
        return f'<?xml version="1.0"?>\n<ndm>\n{omms}</ndm>\n'
    text = io.StringIO()
    writer = csv.DictWriter(text, messages[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(messages)
    return text.getvalue()


def save(folder, content, name="input.txt"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def file_scenario(folder, imagers, start=EPOCH, select=None, **settings):
    """Imagers from the given text, and one designed relay."""
    relay = {"name": "R", "altitude_km": 1200, "inclination_deg": 60}
    return Scenario(
        start=start,
        relays=[{"orbits": [relay], "epoch": EPOCH}],
        imagers=[{"file": save(folder, imagers, "imagers.tle")} | (select or {})],
        **settings,
    )


_JUNK = [b"", b"\n", b" ", b",", b";", b'"', b"-", b".", b"[", b"{", b"<", b"=", b"\0", b"\xff"]
_JUNK += [b"0", b"9" * 30, b"e999", b"nan", b"true", "\u0663\u00b2".encode()]


@st.composite
def mangled(draw, content):
    """`content` with a few stretches replaced by junk or by other parts of itself."""
    content = content.encode() if isinstance(content, str) else content
    for _ in range(draw(st.integers(1, 3))):
        rng = draw(st.randoms(use_true_random=True))
        at, source = rng.randrange(len(content) + 1), rng.randrange(len(content) + 1)
        new = rng.choice([*_JUNK, content[source : source + 12]])
        content = content[:at] + new + content[at + rng.choice([0, 1, 1, 3, 12, 10**6]) :]
    return content
