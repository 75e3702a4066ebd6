"""What Windows does differently, played on any system."""

import errno
import subprocess
import sys
from pathlib import Path

import pytest

from lightpass.data import files
from lightpass.data.errors import explain_failure
from lightpass.outputs.exports.destination import file_stems


def test_a_child_reads_nothing_on_standard_input_and_still_ends_with_its_parent():
    script = """
import sys, time
from lightpass.flows.children import exit_with_parent

exit_with_parent()
print(repr(sys.stdin.read()), flush=True)
time.sleep(60)
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        assert child.stdout.readline() == "''\n"
        child.stdin.close()
        assert child.wait(30) == 1


@pytest.mark.parametrize(("refusals", "content"), [(3, "new"), (99, "old")])
def test_a_file_that_another_program_has_open(tmp_path, monkeypatch, refusals, content):
    path, replace, tries = tmp_path / "plan.xlsx", Path.replace, iter(range(refusals))
    path.write_text("old")

    def replace_unless_open(source, target):
        if next(tries, None) is None:
            return replace(source, target)
        error = PermissionError(errno.EACCES, "Access is denied", str(source))
        error.winerror = 5
        raise error

    monkeypatch.setattr(Path, "replace", replace_unless_open)
    monkeypatch.setattr(files, "_IN_USE_DELAYS_S", (0,) * 4)
    if content == "new":
        files.write_text(path, "new")
    else:
        with pytest.raises(PermissionError) as caught:
            files.write_text(path, "new")
        assert explain_failure(caught.value).startswith(f"{path}: is open in another program")
    assert [each.read_text() for each in tmp_path.iterdir()] == [content]


def test_no_satellite_is_exported_to_a_device():
    stems = file_stems(["AUX", "nul", "Com1", "AUX_", "COM10", "CONE"])
    assert list(stems.values()) == ["AUX_", "nul_", "Com1_", "AUX_.3", "COM10", "CONE"]


def test_long_paths_take_the_form_that_windows_allows_them():
    for path, extended in {
        r"C:\a": r"\\?\C:\a",
        r"\\host\share\a": r"\\?\UNC\host\share\a",
    }.items():
        assert files._extended(path) == files._extended(extended) == extended
