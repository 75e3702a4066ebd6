import shutil

import pandas as pd
import pytest

from lightpass.data import InputError
from lightpass.data.tables.parquet import write_table
from lightpass.scheduler import verify_run
from support import ROOT


@pytest.fixture
def links(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "compatibility" / "format-2", tmp_path / "run")
    return folder / "links.parquet"


def test_the_links_table_must_be_the_schedules(links):
    write_table(pd.read_parquet(links).query("link_id != 1"), links)
    (violation,) = verify_run(links.parent)
    assert str(violation) == "links table: link 1 is not as the schedule has it"


def test_a_links_table_without_its_ids_is_refused(links):
    write_table(pd.read_parquet(links).drop(columns="link_id"), links)
    with pytest.raises(InputError, match=r"links\.parquet: has no column link_id"):
        verify_run(links.parent)
