import json
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from lightpass.data.messages import collect_warnings
from lightpass.outputs import export
from support.made_runs import START, make_run, with_no_links

SECOND = timedelta(seconds=1)


def node_ids(path):
    table = pd.read_csv(f"{path}.nodes.csv", dtype={"id": str})
    return dict(zip(table["node"], table["id"], strict=True))


def read_hdtn(path, origin=START):
    ids, contacts = node_ids(path), json.loads(path.read_text())["contacts"]
    assert [contact["contact"] for contact in contacts] == list(range(len(contacts)))
    assert all(type(value) is int for contact in contacts for value in contact.values())
    return [
        (
            origin + contact["startTime"] * SECOND,
            origin + contact["endTime"] * SECOND,
            ids[contact["source"]],
            ids[contact["dest"]],
            contact["rateBitsPerSec"],
            contact["owlt"],
        )
        for contact in contacts
    ]


def read_ion(path):
    """By the grammar of ionrc(5)."""
    ids, found = node_ids(path), []
    commands = [line.split() for line in path.read_text().splitlines() if line[0] != "#"]
    for contact, distance in zip(commands[::2], commands[1::2], strict=True):
        assert (contact[:2], len(contact)) == (["a", "contact"], 7)
        assert distance[:6] == ["a", "range", *contact[2:4], *sorted(contact[4:6], key=int)]
        times = [datetime.strptime(f"{time}Z", "%Y/%m/%d-%H:%M:%S%z") for time in contact[2:4]]
        nodes = [ids[int(node)] for node in contact[4:6]]
        found.append((*times, *nodes, 8 * int(contact[6]), int(distance[6])))
    return found


FORMATS = pytest.mark.parametrize(("format", "read"), [("hdtn", read_hdtn), ("ion", read_ion)])


@FORMATS
@pytest.mark.parametrize("command", ["run", "schedule"])
def test_one_contact_covers_the_flow_of_each_slice(tmp_path, command, format, read):
    run = make_run(tmp_path, command, imagers=["25544", "EO", "1"])
    export(run, format, tmp_path / "plan")
    slices = run.table("windows").sort_values("start").itertuples()
    for contact, link in zip(read(tmp_path / "plan"), slices, strict=True):
        start, end, source, destination, rate_bit_s, light_time_s = contact
        assert link.start + 30 * SECOND <= start < link.start + 31 * SECOND
        assert link.end - SECOND < end <= link.end
        assert (source, destination, light_time_s) == (link.imager, link.relay, 1)
        assert rate_bit_s == pytest.approx(link.rate_gbps * 1e9, abs=8)


def test_nodes_keep_catalogue_numbers_whatever_the_filters(tmp_path):
    run = make_run(tmp_path, imagers=["25544", "EO", "1"])
    export(run, "ion", tmp_path / "all")
    export(run, "hdtn", tmp_path / "some", imagers="1")
    ids = node_ids(tmp_path / "all")
    assert (ids[25544], ids[1], ids[2], len(ids)) == ("25544", "1", "EO", 15)
    assert node_ids(tmp_path / "some") == ids


def test_hdtn_can_count_from_1970(run, tmp_path):
    export(run, "hdtn", tmp_path / "relative")
    export(run, "hdtn", tmp_path / "unix", unix_time=True)
    unix_origin = datetime(1970, 1, 1, tzinfo=UTC)
    assert read_hdtn(tmp_path / "unix", unix_origin) == read_hdtn(tmp_path / "relative")


@FORMATS
def test_a_contact_ends_when_its_volume_is_sent(tmp_path, format, read):
    def edit(tables):
        tables["schedule"].loc[0, "volume_gbit"] = 8.0
        tables["schedule"].loc[1, "volume_gbit"] = 0.1
        tables["windows"].loc[0, "range_mean_km"] = 384_400.0

    with collect_warnings() as warnings:
        export(make_run(tmp_path, edit=edit), format, tmp_path / "plan")
    contacts = read(tmp_path / "plan")
    assert contacts[0] == (START + 31 * SECOND, START + 40 * SECOND, "EO-1", "R01-01", 8e8, 2)
    assert len(contacts) == 35
    assert warnings == ["left out 1 slice in which data flows for no whole second"]


@FORMATS
def test_an_empty_plan_has_no_contacts(tmp_path, format, read):
    export(make_run(tmp_path, edit=with_no_links), format, tmp_path / "plan")
    assert read(tmp_path / "plan") == []


def test_a_link_under_way_does_not_move_hdtns_origin(tmp_path):
    def edit(tables):
        tables["schedule"].loc[0, "start"] -= 100 * SECOND

    export(make_run(tmp_path, edit=edit), "hdtn", tmp_path / "plan")
    contacts = read_hdtn(tmp_path / "plan")
    assert [contact[0] for contact in contacts[:2]] == [START, START + 38 * SECOND]
