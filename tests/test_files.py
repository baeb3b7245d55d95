"""Reading text however it was saved, and writing a file whole or not at all."""

import errno
import subprocess
import sys

import pytest

from trackenv.errors import FileError
from trackenv.files import atomic_path, read_text, sole_writer, write_text

UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
SAVED = [(word, encoding) for word in ("µs", "à", "5 €") for encoding in (*UNICODE, "cp1252")]
SAVED += [(word, encoding) for word in ("軌跡", "Робот", "😀") for encoding in UNICODE]


@pytest.mark.parametrize(("word", "encoding"), SAVED)
@pytest.mark.parametrize("rows", [1, 30_000])
def test_one_word_outside_ascii_is_read_as_it_was_written(tmp_path, word, encoding, rows):
    text = "0.1,2.5,3\n" * rows + f"# {word}\n"
    (tmp_path / "a.txt").write_text(text, encoding, newline="\r\n")
    assert read_text(tmp_path / "a.txt") == text


@pytest.mark.parametrize("encoding", ["cp1251", "cp932", "gbk"])
def test_a_title_in_another_code_page_leaves_the_table_whole(tmp_path, encoding):
    (tmp_path / "a.txt").write_text("Траектория робота №1\nt,x,y\n0,1,2\n", encoding)
    assert read_text(tmp_path / "a.txt").endswith("1\nt,x,y\n0,1,2\n")


def test_a_writer_that_fails_or_is_killed_leaves_the_old_file(tmp_path):
    write_text(file := tmp_path / "a.txt", "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(file) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [file]
    code = "import os, trackenv.files as f\nwith f.atomic_path('a.txt') as p: os._exit(9)"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 9
    assert file.read_text() == "old"


def test_a_written_file_has_the_usual_permissions(tmp_path):
    write_text(ours := tmp_path / "a.txt", "")
    (usual := tmp_path / "b.txt").write_text("")
    assert ours.stat().st_mode == usual.stat().st_mode


def test_two_writers_of_one_file_leave_each_other_alone(tmp_path):
    with atomic_path(file := tmp_path / "a.txt") as slow:
        slow.write_text("slow")
        write_text(file, "quick")
        assert (file.read_text(), slow.read_text()) == ("quick", "slow")
    assert file.read_text() == "slow" and list(tmp_path.iterdir()) == [file]


def test_a_second_sole_writer_is_refused_until_the_first_is_done(tmp_path):
    file = tmp_path / "a.txt"
    with sole_writer(file, ""), pytest.raises(FileError, match="busy"), sole_writer(file, "busy"):
        pass
    with sole_writer(file, "busy"):
        write_text(file, "second")
    assert list(tmp_path.iterdir()) == [file]


def test_without_locks_a_sole_writer_goes_on_unless_it_must_be_sure(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "no locks")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with sole_writer(file := tmp_path / "a.txt", "busy"):
        write_text(file, "whole")
    with pytest.raises(FileError, match="busy"), sole_writer(file, "busy", without_locks=False):
        pass
