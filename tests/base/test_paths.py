import contextlib
import errno
import os
from pathlib import Path

import pytest

import spectralgossip as sg
from spectralgossip import InputError
from spectralgossip._base.paths import atomic_output, check_output


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "run.nc"
    path.write_text("old")
    return path


def write(path, overwrite=True):
    with atomic_output(path, overwrite=overwrite) as temporary:
        temporary.write_text("new")


def deny(*arguments, **keywords):
    raise PermissionError(errno.EACCES, "Permission denied")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("missing/a.nc", "does not exist"),
        (".", "is a folder"),
        ("new/", "names a folder"),
        ("run.nc", "--force.*overwrite=True"),
        ("x" * 300, "can't write"),
        ("x" * 300 + "/a.nc", "can't write"),
        ("a\0b", "not a path"),
    ],
)
def test_bad_outputs(old, name, cause):
    with pytest.raises(InputError, match=cause):
        check_output(f"{old.parent}/{name}", overwrite=False)
    assert list(old.parent.iterdir()) == [old]


def test_a_read_only_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "touch", deny)
    with pytest.raises(InputError, match="read-only"):
        check_output(tmp_path / "a.nc", overwrite=False)


def test_the_home_folder_is_expanded_and_left_clean(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert check_output("~/a.nc", overwrite=False) == tmp_path / "a.nc"
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("fault", "seen"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (OSError(errno.ENOSPC, "No space left on device"), InputError),
    ],
)
def test_a_failure_keeps_the_old_file_and_leaves_no_litter(old, fault, seen):
    with pytest.raises(seen), atomic_output(old, overwrite=True) as temporary:
        temporary.write_text("half")
        raise fault
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("link", [os.link, deny], ids=["hard links", "no hard links"])
def test_a_file_that_appears_meanwhile_is_kept(tmp_path, monkeypatch, link):
    monkeypatch.setattr(os, "link", link)
    mine, theirs = tmp_path / "mine", tmp_path / "theirs"
    write(mine, overwrite=False)
    with pytest.raises(InputError, match="already exists"), atomic_output(theirs, overwrite=False):
        theirs.write_text("theirs")
    contents = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert contents == {"mine": "new", "theirs": "theirs"}


def test_links_and_permissions_survive(old):
    old.chmod(0o640)
    link = old.with_name("latest.nc")
    link.symlink_to(old)
    write(link)
    assert link.is_symlink()
    assert old.read_text() == "new"
    assert old.stat().st_mode & 0o777 == 0o640


def test_a_new_file_has_ordinary_permissions(old):
    write(old.with_name("new.nc"))
    assert old.with_name("new.nc").stat().st_mode == old.stat().st_mode


def test_a_failed_write_frees_its_space_though_the_writer_keeps_the_file_open(tmp_path):
    with contextlib.ExitStack() as stack:
        with pytest.raises(InputError), atomic_output(tmp_path / "a", overwrite=False) as temporary:
            stream = stack.enter_context(temporary.open("wb", buffering=0))
            stream.write(b"half")
            raise OSError(errno.ENOSPC, "No space left on device")
        assert os.fstat(stream.fileno()).st_size == 0


@pytest.mark.skipif(os.name == "nt", reason="Windows takes any name")
def test_a_name_that_the_system_cannot_encode_gets_one_line():
    with pytest.raises(InputError, match="this system's encoding"):
        check_output("run\ud800.nc", overwrite=False)


def test_a_name_that_is_too_long_is_called_neither_missing_nor_damaged(tmp_path):
    with pytest.raises(InputError, match=r"can't read .* check the name"):
        sg.load(tmp_path / ("x" * 300))
