"""Paths from users, and output files that are written whole or not at all."""

import contextlib
import os
import shutil
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from spectralgossip._base.errors import InputError, quoted
from spectralgossip._base.resources import format_bytes

PathLike = str | os.PathLike[str]

_pending_cleanups: dict[object, Callable[[], None]] = {}
_rename_lock = threading.RLock()


def check_path(path: object) -> Path:
    """A user's path, with ``~`` expanded."""
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"{quoted(path)} is not a path: give the name of a file.")
    try:
        os.fsencode(text)
    except UnicodeEncodeError as error:
        raise InputError(
            f"the name {quoted(text)} can't be written in this system's encoding, "
            f"{error.encoding}: use a UTF-8 locale, or plain letters."
        ) from None
    try:
        return Path(text).expanduser()
    except RuntimeError:
        # No such user: the tilde is part of the name, as in a shell.
        return Path(text)


def quoted_path(path: PathLike) -> str:
    """A path as it stands in a message."""
    return quoted(os.fspath(path), width=300)


def follow_links(path: Path) -> Path:
    """The absolute path of what `path` leads to, whether or not that exists."""
    return Path(os.path.realpath(path))


def exists(path: Path) -> bool:
    """Whether `path` leads to anything. If the system can't tell, its error is raised.

    From Python 3.14 on, `Path.exists` and `Path.is_dir` answer no to any error, and so a folder
    that may not be entered, or a name that is too long, would pass for a missing file.
    """
    try:
        path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def is_folder(path: Path) -> bool:
    """Whether `path` leads to a folder. If the system can't tell, its error is raised."""
    return exists(path) and path.is_dir()


@contextlib.contextmanager
def cleaning_up(clean_up: Callable[[], None]) -> Iterator[None]:
    """Call `clean_up` when the block ends, or in `run_pending_cleanups` if that comes first."""
    key = object()
    try:
        _pending_cleanups[key] = clean_up
        yield
    finally:
        try:
            clean_up()
        finally:
            _pending_cleanups.pop(key, None)


def run_pending_cleanups() -> None:
    """Remove all threads' unfinished files, before the process ends without unwinding."""
    # The lock is never released, so that no thread renames a half-removed folder to its output.
    _rename_lock.acquire()
    for clean_up in reversed(_pending_cleanups.copy().values()):
        with contextlib.suppress(OSError):
            clean_up()


def check_output(path: PathLike, *, overwrite: bool) -> Path:
    """Check that a file can be written at `path`, by a trial that leaves nothing, and return it."""
    output = check_path(path)
    if os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"{quoted_path(path)} names a folder: add the name of a file.")
    with reporting_failure(output):
        target = follow_links(output)
        _check_parent(target)
        if exists(target) and not target.is_file():
            kind = "a folder" if target.is_dir() else "a device or a pipe"
            raise InputError(f"{quoted_path(output)} is {kind}: give the name of an ordinary file.")
        if exists(target):
            _check_replaceable(target, output, overwrite)
        _probe_parent(target)
    return output


def check_output_folder(path: PathLike, *, overwrite: bool) -> Path:
    """Check that a folder can be written at `path`, by a trial, and return it."""
    output = check_path(path)
    with reporting_failure(output):
        target = follow_links(output)
        _check_parent(target)
        if exists(target) and not is_folder(target):
            raise InputError(f"{quoted_path(output)} is a file, not a folder: choose another name.")
        if exists(target):
            _check_replaceable(target, output, overwrite)
        _probe_parent(target)
    return output


@contextlib.contextmanager
def atomic_output(
    path: PathLike, *, overwrite: bool, scratch: Path | None = None
) -> Iterator[Path]:
    """Yield an empty temporary file, with the same suffix, that becomes `path` on success.

    After a failure or Ctrl-C the old file is whole, and the temporary one is gone. A symbolic
    link is followed, and a file that is replaced passes on its permissions. The temporary file
    lies beside `path`, or in the folder `scratch` on the same disk.

    >>> with atomic_output("notes.txt", overwrite=False) as temporary:
    ...     _ = temporary.write_text("whole")
    >>> Path("notes.txt").read_text()
    'whole'
    """
    output = check_output(path, overwrite=overwrite)
    target = follow_links(output)
    temporary = _temporary_in(scratch or target.parent, output.suffix)
    with cleaning_up(lambda: _discard(temporary)), reporting_failure(output):
        temporary.touch(exist_ok=False)
        try:
            yield temporary
        except BaseException:
            # HDF5 can't close a file on a full disk, and an open file keeps its space.
            with contextlib.suppress(OSError):
                os.truncate(temporary, 0)
            raise
        with temporary.open("r+b") as stream:
            os.fsync(stream.fileno())
        if overwrite:
            _replace(temporary, target)
        else:
            _create(temporary, target, output)
        _sync_folder(target.parent)


@contextlib.contextmanager
def atomic_folder(
    path: PathLike, *, overwrite: bool, scratch: Path | None = None
) -> Iterator[Path]:
    """Like `atomic_output`, for a folder. The caller must know that an old one may be deleted."""
    output = check_output_folder(path, overwrite=overwrite)
    target = follow_links(output)
    temporary, old = (_temporary_in(scratch or target.parent, output.suffix) for _ in range(2))

    def clean_up() -> None:
        if exists(old) and not exists(target):
            old.rename(target)
        for folder in (temporary, old):
            shutil.rmtree(folder, ignore_errors=True)

    with reporting_failure(output), cleaning_up(clean_up):
        temporary.mkdir()
        yield temporary
        with _rename_lock:
            if exists(target):
                _check_replaceable(target, output, overwrite)
                # A rename can't replace a folder, so the old one first steps aside.
                target.rename(old)
            temporary.rename(target)
        _sync_folder(target.parent)


@contextlib.contextmanager
def reporting_failure(output: Path) -> Iterator[None]:
    """Report an error of the system inside the block as a failure to write `output`."""
    try:
        yield
    except OSError as error:
        cause = " ".join(str(error.strerror or error).split())
        raise InputError(
            f"can't write {quoted_path(output)} ({cause}): check the name, the free space and "
            "the permissions, or write elsewhere."
        ) from error


def size_on_disk(path: Path) -> int:
    """The bytes in a file, or in all the files under a folder."""
    if not path.is_dir():
        return path.stat().st_size
    total = 0
    for file in path.rglob("*"):
        # A file may go while the folder is being listed.
        with contextlib.suppress(FileNotFoundError):
            total += 0 if file.is_dir() else file.stat().st_size
    return total


def describe_written(path: Path) -> str:
    """The line that reports a new file or folder."""
    return f"wrote {path} ({format_bytes(size_on_disk(path))})"


def _check_parent(target: Path) -> None:
    if not is_folder(target.parent):
        raise InputError(
            f"the folder {quoted_path(target.parent)} does not exist: create it, or write to "
            "another folder."
        )


def _probe_parent(target: Path) -> None:
    probe = _temporary_in(target.parent)
    try:
        probe.touch(exist_ok=False)
    except PermissionError:
        raise InputError(
            f"the folder {quoted_path(target.parent)} is read-only: write to another "
            "folder, or change its permissions."
        ) from None
    finally:
        _discard(probe)


def _check_replaceable(target: Path, output: Path, overwrite: bool) -> None:
    if not overwrite:
        raise _already_exists(output)
    if not os.access(target, os.W_OK):
        raise InputError(
            f"{quoted_path(output)} is read-only: choose another name, or change its permissions."
        )


def _replace(temporary: Path, target: Path) -> None:
    # There may be no old file, or a file system without permissions.
    with contextlib.suppress(OSError):
        shutil.copymode(target, temporary)
    temporary.replace(target)


def _create(temporary: Path, target: Path, output: Path) -> None:
    """Name the file by a hard link, which fails if the name has been taken in the meantime."""
    try:
        os.link(temporary, target)
    except OSError:
        if os.path.lexists(target):
            raise _already_exists(output) from None
        # FAT, and some network file systems, have no hard links.
        temporary.rename(target)


def _sync_folder(folder: Path) -> None:
    """Make the new name survive a power cut, on systems where a folder can be synced."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _temporary_in(folder: Path, suffix: str = "") -> Path:
    return folder / f".partial-{os.urandom(6).hex()}{suffix[:20]}"


def _discard(temporary: Path) -> None:
    with contextlib.suppress(OSError):
        temporary.unlink()


def _already_exists(output: Path) -> InputError:
    return InputError(
        f"{quoted_path(output)} already exists: choose another name, or replace it with --force "
        "(overwrite=True in Python)."
    )
