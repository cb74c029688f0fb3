import errno
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from netsim import ModelError
from netsim.files.writing import check_writable, same_file, write_text

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes or modes")


@pytest.fixture
def old(tmp_path):
    (tmp_path / "old.txt").write_text("old")
    return tmp_path / "old.txt"


@pytest.mark.parametrize(
    ("failure", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), ModelError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(old, monkeypatch, failure, raised):
    def fail(descriptor):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_text(old, "new")
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("act", [check_writable, lambda path: write_text(path, "new")])
@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("missing/a.txt", "folder does not exist"),
        (".", "is a folder"),
        ("new/", "is a folder"),
        ("old.txt/a.txt", "is a file, not a folder"),
        ("x" * 300, "too long"),
        ("", "name of a file"),
        (None, "name of a file"),
    ],
)
def test_a_bad_path_gets_its_cause(old, monkeypatch, act, path, cause):
    monkeypatch.chdir(old.parent)
    with pytest.raises(ModelError, match=cause):
        act(path)
    assert list(old.parent.iterdir()) == [old]


def test_checking_changes_nothing(old):
    check_writable(old)
    check_writable(old.with_name("new.txt"))
    assert [(file, file.read_text()) for file in old.parent.iterdir()] == [(old, "old")]


def test_a_read_only_file_is_not_replaced(old, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # Root may write to any file.
    with pytest.raises(ModelError, match="read-only"):
        write_text(old, "new")
    assert old.read_text() == "old"


@posix
def test_a_link_and_the_permissions_survive(old):
    old.chmod(0o640)
    link = old.with_name("link.txt")
    link.symlink_to(old)
    write_text(link, "new")
    assert link.is_symlink()
    assert same_file(link, old)
    assert (old.read_text(), stat.S_IMODE(old.stat().st_mode)) == ("new", 0o640)


@posix
def test_a_new_file_has_the_usual_permissions(old):
    write_text(old.with_name("new.txt"), "new")
    assert old.with_name("new.txt").stat().st_mode == old.stat().st_mode


@posix
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        read = pool.submit(pipe.read_text)
        write_text(pipe, "through")
    assert read.result() == "through"
    assert pipe.is_fifo()


@posix
def test_standard_output_that_goes_to_a_file_is_added_to(old):
    code = "from netsim.files.writing import *; print(' a'); write_text('/dev/stdout', 'b')"
    with old.open("a") as output:
        subprocess.run([sys.executable, "-c", code], stdout=output, check=True)
    assert old.read_text() == "old a\nb"
