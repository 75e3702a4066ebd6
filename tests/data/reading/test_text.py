import gzip

import pytest

from lightpass.data import InputError
from lightpass.data.messages import collect_warnings
from lightpass.data.reading.text import clean, read_text
from support.readers import save

TEXT = "name,note\nPl\u00e9iades,1\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_is_read_without_a_warning(tmp_path, encoding, line_end):
    with collect_warnings() as warnings:
        assert read_text(save(tmp_path, TEXT.replace("\n", line_end).encode(encoding))) == TEXT
    assert not warnings


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Pl\u00e9iades", "cp1252"),
        ("\u041a\u0430\u043d\u043e\u043f\u0443\u0441", "cp1251"),
        ("高分一号遥感卫星", "gbk"),
        ("だいち観測衛星", "cp932"),
        ("아리랑 위성", "cp949"),
    ],
)
def test_a_guessed_code_page_is_reported(tmp_path, word, encoding):
    with collect_warnings() as warnings:
        assert read_text(save(tmp_path, f"name\n{word}\n".encode(encoding))) == f"name\n{word}\n"
    assert "line 2" in warnings[0]


def test_a_named_code_page_is_used(tmp_path, monkeypatch):
    monkeypatch.setenv("LIGHTPASS_ENCODING", "cp1250")
    assert read_text(save(tmp_path, "Łódź".encode("cp1250"))) == "Łódź"


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    assert read_text(save(tmp_path, "Zoë Déjà ".encode() + b"caf\xe9")) == "Zoë Déjà café"


def test_gzip_is_known_by_content(tmp_path):
    assert read_text(save(tmp_path, gzip.compress(TEXT.encode("utf-16")))) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(b"\n" * 2**20) * 9, "expands beyond the limit"),
        (gzip.compress(TEXT.encode())[:-9], "damaged gzip"),
        (b"PK\x03\x04...", "zip archive"),
        (bytes(range(256)), "binary"),
        (TEXT.encode("utf-16")[:-1], "damaged utf-16"),
    ],
    ids=range(5),
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"input.txt: .*{cause}"):
        read_text(save(tmp_path, content))


def test_the_limit_on_size_holds_for_expanded_files_too(tmp_path, monkeypatch):
    monkeypatch.setattr("lightpass.data.reading.text.MAX_BYTES", 1000)
    for content, cause in (b"x" * 1001, "is larger than"), (gzip.compress(b"x" * 1001), "expands"):
        with pytest.raises(InputError, match=cause):
            read_text(save(tmp_path, content))


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_names_cannot_drive_a_terminal():
    assert clean(" A\u00a0 B\n\x1b[2J ") == "A B \\x1b[2J"
