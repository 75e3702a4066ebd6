import json

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lightpass.data import InputError, open_run
from lightpass.data.files import atomic_path
from lightpass.data.tables.parquet import (
    CODED_TEXT,
    read_table,
    table_metadata,
    table_writer,
    write_table,
)


def test_a_table_carries_its_types_version_and_units(tmp_path):
    release = pd.to_datetime(["2026-01-01T02:00:00+02:00"])
    tasks = pd.DataFrame({"note": ["mine"], "volume_gbit": [3], "release": release})
    write_table(tasks, tmp_path / "tasks.parquet")
    schema = pq.read_schema(tmp_path / "tasks.parquet")
    assert schema.names == ["volume_gbit", "release", "note"]
    assert schema.types[:2] == [pa.float64(), pa.timestamp("us", "UTC")]
    assert pd.read_parquet(tmp_path / "tasks.parquet").release[0] == release[0]
    about = table_metadata(tmp_path / "tasks.parquet")
    assert about == {"table": "tasks", "format_version": 3, "units": {"volume_gbit": "Gbit"}}


def test_coded_text_is_stored_as_plain_text(tmp_path):
    names = pa.array(["unused a", "Ørsted", "B", "üunused"])
    parts = [[2, 2, 1], [1, 1]]
    schema = pa.schema([pa.field("relay", CODED_TEXT, metadata={"unit": "name"})])
    with table_writer(path := tmp_path / "windows.parquet", "windows", schema) as append:
        for codes in parts:
            coded = pa.DictionaryArray.from_arrays(pa.array(codes, pa.int32()), names)
            append(pa.table([coded], schema=schema))

    expected = ["B", "B", "Ørsted", "Ørsted", "Ørsted"]
    assert pq.read_table(path).equals(pa.table({"relay": expected}))
    assert pq.read_schema(path).field("relay").metadata == {b"unit": b"name"}
    assert [name for (name,) in duckdb.read_parquet(str(path)).fetchall()] == expected
    # Readers skip a row group by these, so the unused names must not count.
    spans = [pq.read_metadata(path).row_group(group).column(0).statistics for group in (0, 1)]
    assert [(span.min, span.max) for span in spans] == [("B", "Ørsted"), ("Ørsted", "Ørsted")]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(RuntimeError), atomic_path(path) as partial:
        partial.write_text("half")
        raise RuntimeError
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("file", "old")]


def test_unreadable_tables(tmp_path):
    path = tmp_path / "tasks.parquet"
    with pytest.raises(InputError, match="no such file"):
        read_table(path)
    path.write_text("text")
    with pytest.raises(InputError, match="not a readable Parquet file"):
        read_table(path)
    pq.write_table(pa.table({"a": [1]}), path)
    with pytest.raises(InputError, match="has no column b"):
        read_table(path, ["b"])
    newer = {"lightpass": json.dumps({"format_version": 99})}
    pq.write_table(pa.table({"a": [1]}, metadata=newer), path)
    with pytest.raises(InputError, match="newer Lightpass"):
        read_table(path)


@pytest.mark.parametrize(
    ("record", "message"),
    [
        (None, "not a finished run"),
        ("{", "damaged"),
        ("[]", "damaged"),
        ('{"format_version": 99}', "newer Lightpass"),
    ],
)
def test_unreadable_runs(record, message, tmp_path):
    if record:
        (tmp_path / "run.json").write_text(record)
    with pytest.raises(InputError, match=message):
        open_run(tmp_path)
