"""The two writers of CSV guard the same text, and the readers undo it exactly."""

import csv
import io

import pyarrow as pa
from hypothesis import example, given
from hypothesis import strategies as st

from lightpass.data.formula_guard import protect, unprotect
from lightpass.outputs.exports.delimited import write_rows


@given(st.text("=+-@\t\r'a ", min_size=1, max_size=4))
@example("\t=1")
def test_guarded_text_is_no_formula_and_reads_back(text):
    file = io.BytesIO()
    write_rows(file, pa.table({"name": [text]}))
    ((written,),) = csv.reader(io.StringIO(file.getvalue().decode(), newline=""))
    assert written == protect(text)
    assert not written.startswith(tuple("=+-@\t\r"))
    assert unprotect(written) == text
