"""Element sets as bulletins, simulators, observers and web services write them."""

import json
from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec

from lightpass.data import InputError
from lightpass.data.messages import collect_warnings
from lightpass.orbits.formats.element_files import read_elements
from support import SHARED, needs_shared
from support.readers import mangled, overwrite, save, tle

SETS = [tle(70001, "SAT A").splitlines(), tle(70002, "SAT B", raan=99).splitlines()]
PLAIN = "".join(f"{line}\n" for lines in SETS for line in lines)


def each(template, between=""):
    return between.join(template.format(*lines) for lines in SETS)


SHAPES = {
    "bulletin": f"SB KEPS @ CLUB\nFROM N0CALL\n\n{PLAIN}/EX\n",
    "e-mail": "Hello,\n\n" + each("> {}\n> {}\n> {}\n", "\nAnd also\nthis:\n") + "\n-- \nRegards\n",
    "sizes": each("{:15}  4.0  1.5  0.0  5.5 v  6.6\n{}\n{}\n"),
    "a magnitude alone": each("{:30} 5.5 v\n{}\n{}\n"),
    "no checksums": each("{}\n{:.68}\n{:.68}\n"),
    "SatNOGS": json.dumps([{"tle0": f"0 {n}", "tle1": a, "tle2": b, "x": 1} for n, a, b in SETS]),
    "nested": json.dumps(
        {"name": "All", "member": [{"line2": b, "line1": a, "name": n} for n, a, b in SETS]}
    ),
    "name apart": "\n".join(
        json.dumps({"info": {"satname": n}, "tle": f"{a}\r\n{b}"}) for n, a, b in SETS
    ),
    "name above": json.dumps([{"name": n, "orbit": {"tle": [a, b]}} for n, a, b in SETS]),
    "keyed by name": json.dumps({"data": {n: [a, b] for n, a, b in SETS}}),
    "arrays": json.dumps(SETS),
    "one array": json.dumps([*SETS[0], *SETS[1]]),
    "one text": json.dumps({"tles": PLAIN}),
    "beside some elements": json.dumps(
        [{"OBJECT_NAME": n, "MEAN_MOTION": 15, "TLE_LINE1": a, "TLE_LINE2": b} for n, a, b in SETS]
    ),
    "CSV": "OBJECT_NAME,NORAD_CAT_ID,TLE_LINE1,TLE_LINE2\n" + each('"{}",7,"{}","{}"\n'),
    "CSV with no header": each("{};{};{}\n"),
    "CSV with one cell": "Satellite\tTLE\n" + each('{}\t"{}\n{}"\n'),
    "CSV with lines first": "l1,l2,name\n" + each("{1},{2},{0}\n"),
}


def read(folder, content, ignore_checksums=False):
    with collect_warnings() as warnings:
        elements = read_elements(save(folder, content), ignore_checksums)
        elements.check(skip_damaged=False)
    return elements.sets, "\n".join(warnings)


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_sets(tmp_path, shape):
    sets, warnings = read(tmp_path, SHAPES[shape])
    assert sets == read(tmp_path, PLAIN)[0]
    assert ("passed over text" in warnings) == (shape in ("bulletin", "e-mail"))
    assert ("line 2: no checksum" in warnings) == (shape == "no checksums")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SHAPES["SatNOGS"].replace(SETS[1][2], SETS[1][2][:40]), "record 2: has 40 characters"),
        (SHAPES["nested"].replace(SETS[1][2], ""), "member, 2: .* no line 2"),
        (SHAPES["CSV"] + "SAT C,8,,\n", "line 4: has no TLE lines"),
        (SHAPES["bulletin"].replace(SETS[1][2], ""), "line 8: .* no line 2"),
    ],
    ids=range(4),
)
def test_a_set_that_is_cut_short_is_still_an_error(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("epoch", ["25366.82137887", "26000.50000000", "24367.25000000"])
def test_days_beside_the_year_are_read_as_sgp4_reads_them(tmp_path, epoch):
    first, second = overwrite(SETS[0][1], 19, epoch), SETS[0][2]
    record = Satrec.twoline2rv(first, second)
    days = record.jdsatepoch - 2440587.5 + record.jdsatepochF
    assert read(tmp_path, f"{first}\n{second}")[0][0].epoch.timestamp() == pytest.approx(
        days * 86_400, abs=1e-3
    )


def test_wrong_checksums_and_negative_numbers_need_only_the_switch(tmp_path):
    text = PLAIN.replace("70001", "   -1").replace("70002", "   -2")
    with pytest.raises(InputError, match=r"--ignore-checksums or set elements\.ignore_checksums"):
        read(tmp_path, text)
    sets, warnings = read(tmp_path, text, ignore_checksums=True)
    assert [elements.id for elements in sets] == ["-1", "-2"] and "wrong checksum" in warnings


@settings(max_examples=300)
@given(st.sampled_from(list(SHAPES.values())).flatmap(mangled))
def test_damage_gives_sound_elements_or_a_message(tmp_path, content):
    with suppress(InputError):
        assert {elements.id for elements in read(tmp_path, content)[0]} <= {"70001", "70002"}


@needs_shared
def test_files_in_the_shapes_of_other_tools():
    files = [read_elements(path, True) for path in sorted(SHARED.glob("imports/0[2-7]*"))]
    assert [(len(file.sets), file.damaged) for file in files] == [
        (n, []) for n in (2, 1, 2, 2, 2, 2)
    ]
    assert files[1].sets[0].epoch.replace(microsecond=0) == datetime(2026, 1, 1, 19, 42, 47, 0, UTC)
