"""Reports laid out as STK, GMAT and MATLAB write them."""

import io
from contextlib import suppress

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings

from lightpass.data import InputError, Scenario
from lightpass.data.inputs import import_windows
from support.readers import mangled

A = "1 Jun 2027 00:10:11.393", "1 Jun 2027 00:18:11.764", "480.371"
B = "1 Jun 2027 01:45:26.990", "1 Jun 2027 01:57:55.528", "748.538"
C = "2 Jun 2027 00:40:00.000", "2 Jun 2027 00:45:00.000", "300.000"
EXPECTED = [("Eye1", "Hub", *A[:2]), ("Eye1", "Hub", *B[:2]), ("Eye2", "Hub", *C[:2])]
CSV_HEADER = '"Access","Start Time (UTCG)","Stop Time (UTCG)","Duration (sec)"\n'


def text_table(heading, *rows):
    return "".join(
        [
            f"\n\n{heading}\n{'-' * len(heading)}\n{'':18}Access        Start Time (UTCG)",
            f"{'':11}Stop Time (UTCG)        Duration (sec)\n",
            f"{'':18}------    {'-' * 24}    {'-' * 24}    {'-' * 14}\n",
            *(f"{n:24}{a:>28}{b:>28}{s:>18}\n" for n, (a, b, s) in enumerate(rows, 1)),
            f"\nStatistics\n----------\nMin Duration{1:12}{rows[0][0]:>28}{rows[0][1]:>28}\n",
            f"Mean Duration{rows[0][2]:>85}\nTotal Duration{rows[0][2]:>84}\n",
        ]
    )


def csv_table(heading, *rows):
    body = "".join(f"{n},{','.join(row)}\n" for n, row in enumerate(rows, 1))
    statistics = f'\nStatistics\n"Min Duration",1,{",".join(rows[0])}\n"Mean Duration",,,,1.5\n\n'
    return (f'"{heading}"\n' if heading else "") + CSV_HEADER + body + statistics


def gmat(target, *rows):
    body = "".join(f"0{a}    0{b}      {s}00000    \n" for a, b, s in rows)
    return (
        f"Target: {target}\n\nObserver: Hub\nStart Time (UTC)            Stop Time (UTC)"
        f"               Duration (s)         \n{body}\n\nNumber of events : {len(rows)}\n\n\n"
        "Observer: Far\nThere are no contact events in the time interval 01 Jun 2027 00:00:00.000"
        " to 03 Jun 2027 00:00:00.000.\n\nNumber of events : 0\n"
    )


def named_rows(template):
    rows = ("Eye1", *A), ("Eye1", *B), ("Eye2", *C)
    return "".join(template.format(*row, n=n) + "\n" for n, row in enumerate(rows, 1))


def workbook(text):
    book = openpyxl.Workbook()
    for line in text.replace('"', "").splitlines():
        book.active.append(line.split(","))
    book.save(content := io.BytesIO())
    return content.getvalue()


TOP = f"{'':60}5 May 2023 17:15:01\nFOR UNFUNDED EDUCATIONAL USE ONLY\n"
TITLE = "Facility-Hub-To-Satellite-Eye1, " + "Satellite-Other, " * 900 + "\nSatellite-Eye2:  Access"
TEXT = (
    f"{TOP}{TITLE} Summary Report{text_table('Hub-To-Eye1', A, B)}"
    f"\nHub-To-Eye3\n-----------\nNo Access Found\n{text_table('Hub-To-Eye2', C)}"
)
SENSORS = "Satellite-Hub-To-Satellite-Eye1-Sensor-Left, Satellite-Eye2-Sensor-Right:  Access"
HEADED_CSV = csv_table("Eye1-To-Hub", A, B) + csv_table("Hub-To-Eye2", C)
TIMES = '"Start Time (UTCG)","Stop Time (UTCG)","Duration (sec)"\n'
REPORTS = {
    "text": TEXT,
    "text in UTF-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "sensors": SENSORS + text_table("Hub-To-Left", A, B) + text_table("Hub-To-Right", C),
    "with another table": TEXT + f"\nTime (UTCG)    Azimuth (deg)\n{C[0]}    12.5\n",
    "CSV": HEADED_CSV,
    "CSV with one header": HEADED_CSV.replace(f'Eye2"\n{CSV_HEADER}', 'Eye2"\nchecked,by me\n'),
    "CSV with semicolons": HEADED_CSV.replace(",", ";").replace(".", ","),
    "xlsx": workbook(HEADED_CSV),
    "chain": text_table("Eye1 To Hub To Ground", A, B) + text_table("Ground to Hub to Eye2", C),
    "chain CSV": f'"From Object","To Object",{TIMES}'
    + named_rows("From Satellite {},To Place Hub,{},{},{}"),
    "chain CSV, backward": f'"One","Other",{TIMES}'
    + named_rows('"From Place Hub","To Satellite {}",{},{},{}'),
    "strands": f'"Strand Name",{TIMES}'
    + named_rows("Satellite/{}/Transmitter/Tx To Satellite/Hub To Facility/Ground,{},{},{}"),
    "deck": f"{TOP}Facility-Hub\n\n Name  Start Time (UTCG)  Stop Time (UTCG)    Duration (sec)\n"
    + named_rows("{}    {}    {}    {}"),
    "roles under a heading": "Eye1-To-Hub\nImager    Relay    Start    End\n"
    + named_rows("{}    Hub    {}    {}"),
    "GMAT": gmat("Eye1", A, B) + gmat("Eye2", C),
    "MATLAB": "Source,Target,IntervalNumber,StartTime,EndTime,Duration,StartOrbit,EndOrbit\n"
    + named_rows("Hub,{0},{n},{1},{2},{3},NaN,NaN").replace(" Jun ", "-Jun-"),
    "MATLAB's display": "ans =\n\n  3x5 table\n\n"
    + "  Source    Target    StartTime    EndTime    Duration\n"
    + "  ______    ______    _________    _______    ________\n\n"
    + named_rows('  "{}"    "Hub"    {}    {}    {}'),
}


def imported(folder, files, imagers=("eye1", "Eye2")):
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    paths, out = [folder / name for name in files], folder / "out.parquet"
    return import_windows(paths, Scenario(), out, imagers), pd.read_parquet(out)


def assert_expected(windows, expected=EXPECTED):
    assert windows[["imager", "relay", "start", "end"]].to_numpy().tolist() == [
        [imager, relay, *pd.to_datetime(times, utc=True)] for imager, relay, *times in expected
    ]


@pytest.mark.parametrize("form", REPORTS)
def test_every_report_gives_the_same_windows(tmp_path, form):
    assert_expected(imported(tmp_path, {"report": REPORTS[form]})[1])


@pytest.mark.parametrize("imagers", [(), ["Eye2"]])
def test_roles_follow_from_the_ground_or_from_other_tasks(tmp_path, imagers):
    text = TEXT.replace("Facility", "Satellite") if imagers else TEXT
    satellites, windows = imported(tmp_path, {"report": text}, imagers)
    assert_expected(windows)
    assert satellites.loc[satellites["role"] == "imager", "id"].tolist() == ["Eye1", "Eye2", "Eye3"]


def test_files_name_their_pairs_and_tell_each_other_the_roles(tmp_path):
    files = {
        "Satellite-Hub-To-Satellite-Eye1 Access.csv": csv_table("", A, B),
        "Hub-To-Eye2_Access.csv": csv_table("", C),
        "Hub-To-Eye3.csv": CSV_HEADER,
    }
    _, windows = imported(tmp_path, files, ["Eye2"])
    assert_expected(windows)
    assert windows["window_id"].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("unit", "cell"),
    [
        ("ISO-YMD", "2027-06-01T18:00:00.000"),
        ("ISO-YD", "2027-152T18:00:00.000"),
        ("UTCJ", "152/27 18:00:00.000"),
        ("UTCJFOUR", "152/2027 18:00:00.000"),
        ("YYYY:MM:DD", "2027:06:01:18:00:00.000"),
        ("YYYY/MM/DD", "2027/06/01 18:00:00.000"),
        ("DD/MM/YYYY", "01/06/2027 18:00:00.000"),
        ("JDate", "2461558.25000000"),
        ("ModJDate", "61557.75000000"),
    ],
)
def test_other_date_formats(tmp_path, unit, cell):
    text = f"{CSV_HEADER.replace('UTCG', unit)}1,{cell},{cell},0\n"
    _, windows = imported(tmp_path, {"Eye1-To-Hub.csv": text})
    assert windows["start"].tolist() == [pd.Timestamp("2027-06-01T18:00Z")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (csv_table("", A, B) + csv_table("", C), "line 10: starts the windows of another pair"),
        (HEADED_CSV.replace('Eye2"', 'Eye2",checked'), "line 12: .* no heading"),
        (TEXT.replace(B[1], "1 Jun 2027 01:"), "line 11: Stop Time .* not a time"),
        (TEXT.replace(f"     {B[1]}           {B[2]}", ""), "line 11: Stop Time .* is empty"),
        (TEXT.replace("UTCG", "EpSec"), "not in UTC"),
        (gmat("Eye1", A).replace("events : 1", "events : 2"), "counts 2 events, but 1"),
        (REPORTS["sensors"].replace("Right", "Left"), '"Left" is a part of several objects'),
    ],
    ids=range(7),
)
def test_what_is_unclear_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, {"Eye1-To-Hub.txt": content})


STEPS = '[{"start": "2027-06-01T00:00:00Z", "rate_gbps": 2}, {"start": "2027-06-01T00:01:00Z",'
RULED = pd.DataFrame(
    {
        "imager": "Eye1",
        "relay": ["Hub", "Far"],
        "start": "2027-06-01T00:00:00Z",
        "end": "2027-06-01T00:02:00Z",
        "terminals": [2, None],
        "end_margin_s": [0.5, 1],
        "rate_steps": [STEPS + ' "rate_gbps": 1}]', None],
    }
).to_csv(index=False)


def test_rules_pass_through_and_are_null_for_files_without_them(tmp_path):
    imported(tmp_path, {"a.csv": RULED})
    files = {"plain.txt": TEXT, "a.parquet": (tmp_path / "out.parquet").read_bytes()}
    _, windows = imported(tmp_path, files)
    assert windows["terminals"].fillna(0).tolist() == [0, 0, 0, 2, 0]
    assert windows["end_margin_s"].dropna().tolist() == [0.5, 1]
    assert [[s["rate_gbps"] for s in steps] for steps in windows["rate_steps"].dropna()] == [[2, 1]]


@pytest.mark.parametrize(("old", "new"), [("00:01:00", "00:03:00"), (": 1}", ": 0}"), ("2.0", "0")])
def test_unsound_rules_are_refused(tmp_path, old, new):
    with pytest.raises(InputError, match=r"line 2: (rate_steps|terminals)"):
        imported(tmp_path, {"a.csv": RULED.replace(old, new)})


@settings(max_examples=60)
@given(
    mangled(REPORTS["sensors"]) | mangled(HEADED_CSV) | mangled(REPORTS["GMAT"]) | mangled(RULED)
)
def test_damage_gives_sound_windows_or_a_message(tmp_path, content):
    with suppress(InputError):
        _, windows = imported(tmp_path, {"report": content})
        assert (windows["end"] >= windows["start"]).all() and len(windows) <= 6
