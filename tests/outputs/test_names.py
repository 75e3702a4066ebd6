from lightpass.outputs.names import satellite_names
from support.made_runs import make_run


def test_shared_names_gain_their_id_and_numbers_sort_by_value(tmp_path):
    def edit(tables):
        names = {"1": "Dove 10", "2": "Dove 9", "3": "DEBRIS", "4": "DEBRIS", "5": ""}
        tables["satellites"]["name"] = tables["satellites"]["name"].replace(names)

    names = satellite_names(make_run(tmp_path, "windows", imagers=list("12345"), edit=edit))
    shown = [names[satellite] for satellite in names.in_order("12345")]
    assert shown == ["5", "DEBRIS (3)", "DEBRIS (4)", "Dove 9", "Dove 10"]
