import gzip
import math
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4.api import Satrec, jday

from lightpass.data import InputError
from lightpass.orbits import Propagator
from lightpass.orbits.element_set import to_table
from lightpass.orbits.formats.element_files import read_elements
from support import SHARED, needs_shared
from support.readers import EPOCH, mangled, omm, omm_text, overwrite, save, tle

SYNTAXES = ["csv", "json", "xml", "kvn"]
TWO = tle(70001, "ALPHA") + tle(270288, "BETA", bstar=-3e-5)
TEXTS = {"tle": TWO} | {s: omm_text(s, omm(), omm(799501282, "BETA")) for s in SYNTAXES}


def read(folder, content):
    elements = read_elements(save(folder, content))
    elements.check(skip_damaged=False)
    return elements.sets


@given(
    motion=st.floats(1, 15.5),
    ecc=st.floats(0, 0.02),
    inc=st.floats(0, 179),
    bstar=st.sampled_from([0, 1.5e-4, -2e-6]),
)
def test_positions_agree_with_sgp4s_own_parser(tmp_path, motion, ecc, inc, bstar):
    text = tle(motion=motion, ecc=ecc, inc=inc, bstar=bstar)
    ours = Propagator(to_table(read(tmp_path, text))).states(EPOCH, np.array([86_400.5]))
    _, *theirs = Satrec.twoline2rv(*text.splitlines()).sgp4(*jday(2026, 4, 28, 6, 0, 0.5))
    np.testing.assert_allclose(np.squeeze(ours), theirs, atol=1e-5, rtol=0)


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_every_syntax_matches_the_tle(tmp_path, syntax):
    first, second = read(tmp_path, TEXTS[syntax])
    expected = read(tmp_path, TWO)[0]
    assert first[:3] == ("70001", "ALPHA", EPOCH) == expected[:3]
    assert first[3:12] == pytest.approx(expected[3:12])
    assert (first.designator, expected.designator) == ("2024-001A", "2024-001A")
    assert second.id == "799501282"


@pytest.mark.parametrize("syntax", TEXTS)
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: gzip.compress(("\ufeff\n" + text.replace("\n", "\r\r")).encode()),
        lambda text: text.replace(" ", "\u00a0").encode("cp1252"),
    ],
)
def test_saving_it_another_way_changes_nothing(tmp_path, syntax, change):
    assert read(tmp_path, change(TEXTS[syntax])) == read(tmp_path, TEXTS[syntax])


def test_a_spreadsheets_csv(tmp_path):
    header, rows = TEXTS["csv"].split("\n", 1)
    text = f"My fleet\n{header.lower()}\n{rows}".replace(",", ";").replace(".", ",")
    assert read(tmp_path, text) == read(tmp_path, TEXTS["csv"])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (TWO.replace("ALPHA", "My fleet\n\n0 ALPHA"), ["ALPHA", "BETA"]),
        ("My fleet\n" + tle(5).replace("00005", "    5") + tle(270288), ["5", "270288"]),
        (tle(1, "<b>A</b>") + "# note\n" + tle(2, "1 KUNS"), ["<b>A</b>", "1 KUNS"]),
    ],
)
def test_titles_and_names(tmp_path, text, names):
    assert [elements.name for elements in read(tmp_path, text)] == names


@pytest.mark.parametrize(
    ("field", "bstar"), [("-11606-4", -0.11606e-4), ("87000-10", 0.87e-10), ("        ", 0)]
)
def test_forms_of_bstar(tmp_path, field, bstar):
    first, second = tle().splitlines()
    assert read(tmp_path, f"{overwrite(first, 54, field)}\n{second}")[0].bstar == bstar


@pytest.mark.parametrize(
    ("index", "change", "message"),
    [
        (4, lambda line: " ".join(line.split()), r"line 5: has \d+ characters"),
        (4, lambda line: line[:12], "line 5: has 12 characters"),
        (4, lambda line: "X" + line[1:], "line 5: should start with 1"),
        (5, lambda line: line.replace("53.05", "53.06"), "line 6: .*checksum"),
        (5, lambda line: line.replace("53.05", "53.O5"), "line 6: .*not a valid inclination"),
        (5, lambda line: overwrite(line, 9, "253"), "line 6: inclination_deg is 253.05"),
        (5, lambda line: overwrite(line, 3, "70002"), "line 6: is for object 70002"),
        (4, lambda line: overwrite(line, 21, "367"), "line 5: 2026 has no day 367"),
        (4, lambda line: overwrite(line, 63, "4"), "line 5: ephemeris type 4"),
        (2, lambda line: "", "line 2: .* no line 2"),
        (4, lambda line: "", "line 6: .* no line 1"),
        (5, lambda line: f"{line}\nBETA 2", 'line 7: "BETA 2" is not followed'),
        (5, lambda line: f"{line}\nGAMMA\n1 700", 'line 8: "1 700" is not followed'),
        (5, lambda line: line[:57] + line[58:], "line 6: has 68 characters.*--ignore-checksums"),
    ],
)
def test_a_damaged_tle_names_its_line(tmp_path, index, change, message):
    lines = TWO.splitlines()
    lines[index] = change(lines[index])
    with pytest.raises(InputError, match=f"input.txt, {message}"):
        read(tmp_path, "\n".join(lines))


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize(
    "change",
    [
        {"MEAN_ELEMENT_THEORY": "SGP4-XP"},
        {"REF_FRAME": "EME2000"},
        {"TIME_SYSTEM": "TAI"},
        {"EPHEMERIS_TYPE": 4},
        {"BSTAR": ""},
        {"INCLINATION": "0.9 [rad]"},
        {"NORAD_CAT_ID": 1234567890},
        {"EPOCH": "soon"},
    ],
)
def test_an_unusable_omm_names_its_keyword(tmp_path, syntax, change):
    with pytest.raises(InputError, match=rf"line \d+.*: {next(iter(change))} "):
        read(tmp_path, omm_text(syntax, omm(), omm(70002, **change)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "It is empty"),
        ("No GP data found", 'It says "No GP data found"'),
        ("<!DOCTYPE html><html><h1>Gone</h1></html>", 'It says "Gone"'),
        ('[{"error": "You must log in"}]', "You must log in"),
        (TEXTS["json"][:-40], "damaged JSON"),
        (TEXTS["json"][:-1], "damaged JSON"),
        (TEXTS["xml"][:-40], "damaged XML"),
        (TEXTS["csv"][:-12], "line 3: is cut short"),
        ("[" * 100_000, "nested too deeply"),
        ("<ndm>" + "<a>" * 100_000, "nested over 32"),
        ('<!DOCTYPE ndm [<!ENTITY a "aa">]><ndm>&a;</ndm>', "no DOCTYPE or entities"),
        (TWO + "0 junk\n" * 100_000, "Over 10,000 are damaged"),
    ],
    ids=range(12),
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@settings(max_examples=500)
@given(st.sampled_from(list(TEXTS.values())).flatmap(mangled))
def test_damage_gives_sound_elements_or_a_message(tmp_path, content):
    with suppress(InputError):
        assert all(math.isfinite(x) for elements in read(tmp_path, content) for x in elements[3:12])


def shared(pattern):
    return [read_elements(path) for path in sorted((SHARED / "elements").glob(pattern))]


@needs_shared
@pytest.mark.parametrize(
    ("pattern", "objects"),
    [
        ("fleets/starlink.tle", [10_238]),
        ("formats/celestrak_analyst.*", [589, 226]),
        ("formats/celestrak_decaying.tle", [67]),
        ("formats/spacetrack_*.txt", [320, 578, 249]),
        ("formats/spacetrack_omm.*", [1, 1, 1, 1]),
        ("formats/supgp*", [3, 1]),
        ("formats/ccsds*", [1]),
        ("cases/0[4589]*", [1, 2, 1, 1, 1, 1]),
        ("cases/1[01]*", [3, 2]),
    ],
)
def test_real_files(pattern, objects):
    files = shared(pattern)
    assert [len({elements.id for elements in file.sets}) for file in files] == objects
    assert not any(file.damaged for file in files)


@needs_shared
@pytest.mark.parametrize("pattern", ["*/*iridium-NEXT.*", "*/*resource.*", "*/celestrak_iss.*"])
def test_real_twins_agree(pattern):
    first, *others = (Propagator(to_table(file.sets)) for file in shared(pattern))
    when = datetime(2026, 6, 17, tzinfo=UTC) if "iss" in pattern else EPOCH, np.zeros(1)
    assert others
    for other in others:
        np.testing.assert_allclose(other.states(*when)[0], first.states(*when)[0], atol=0.01)


@needs_shared
def test_real_refusals():
    folder = SHARED / "elements"
    for path in [*folder.glob("cases/12*"), *folder.glob("formats/*error*")]:
        with pytest.raises(InputError, match=r"It (is empty|says .*(GP data|Forbidden|Invalid))"):
            read_elements(path)
    assert shared("cases/03*")[0].damaged[0].place == "line 2"
