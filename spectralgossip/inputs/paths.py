"""Paths from users, and output files that are written whole or not at all."""

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path

from .exceptions import InputError, quoted

PathLike = str | os.PathLike[str]


def check_path(path: object) -> Path:
    """A user's path, with ``~`` expanded.

    >>> check_path("~/runs") == Path.home() / "runs"
    True
    """
    text = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"{quoted(path)} is not a path: give the name of a file.")
    try:
        return Path(text).expanduser()
    except RuntimeError:
        # No such user: the tilde is part of the name, as in a shell.
        return Path(text)


def quoted_path(path: PathLike) -> str:
    """A path as it stands in a message.

    >>> print(quoted_path(Path("run.nc")))
    'run.nc'
    """
    return quoted(os.fspath(path), width=300)


def check_output(path: PathLike, *, overwrite: bool) -> Path:
    """The path, once a trial has shown that a file can be written there. Nothing is left behind.

    >>> check_output("run.nc", overwrite=False).name
    'run.nc'
    """
    output = check_path(path)
    if os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"{quoted_path(path)} names a folder: add the name of a file.")
    with _reporting_failure(output):
        target = _follow_links(output)
        _check_target(target, output, overwrite)
        probe = _temporary_beside(target)
        try:
            probe.touch(exist_ok=False)
        except PermissionError:
            raise InputError(
                f"the folder {quoted_path(target.parent)} is read-only: write to another "
                "folder, or change its permissions."
            ) from None
        finally:
            _discard(probe)
    return output


@contextlib.contextmanager
def atomic_output(path: PathLike, *, overwrite: bool) -> Iterator[Path]:
    """Yield an empty temporary file, with the same suffix, that becomes `path` on success.

    After a failure or Ctrl-C the old file is whole, and the temporary one is gone. A symbolic
    link is followed, and a file that is replaced passes on its permissions.

    >>> with atomic_output("notes.txt", overwrite=False) as temporary:
    ...     _ = temporary.write_text("whole")
    >>> Path("notes.txt").read_text()
    'whole'
    """
    output = check_output(path, overwrite=overwrite)
    target = _follow_links(output)
    temporary = _temporary_beside(target, output.suffix)
    try:
        with _reporting_failure(output):
            temporary.touch(exist_ok=False)
            yield temporary
            with temporary.open("r+b") as stream:
                os.fsync(stream.fileno())
            if overwrite:
                _replace(temporary, target)
            else:
                _create(temporary, target, output)
            _sync_folder(target.parent)
    finally:
        _discard(temporary)


def _check_target(target: Path, output: Path, overwrite: bool) -> None:
    if not target.parent.is_dir():
        raise InputError(
            f"the folder {quoted_path(target.parent)} does not exist: create it, or write to "
            "another folder."
        )
    try:
        mode = target.stat().st_mode
    except FileNotFoundError:
        return
    if not stat.S_ISREG(mode):
        kind = "a folder" if stat.S_ISDIR(mode) else "a device or a pipe"
        raise InputError(f"{quoted_path(output)} is {kind}: give the name of an ordinary file.")
    if not overwrite:
        raise _already_exists(output)
    if not os.access(target, os.W_OK):
        raise InputError(
            f"{quoted_path(output)} is read-only: choose another name, or change its permissions."
        )


def _replace(temporary: Path, target: Path) -> None:
    # There may be no old file, or a file system without permissions.
    with contextlib.suppress(OSError):
        temporary.chmod(stat.S_IMODE(target.stat().st_mode))
    temporary.replace(target)


def _create(temporary: Path, target: Path, output: Path) -> None:
    """A hard link, unlike a rename, fails if the name has been taken in the meantime."""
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


def _follow_links(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _temporary_beside(target: Path, suffix: str = "") -> Path:
    return target.parent / f".partial-{os.urandom(6).hex()}{suffix[:20]}"


def _discard(temporary: Path) -> None:
    with contextlib.suppress(OSError):
        temporary.unlink()


def _already_exists(output: Path) -> InputError:
    return InputError(
        f"{quoted_path(output)} already exists: choose another name, or replace it with --force "
        "(overwrite=True in Python)."
    )


@contextlib.contextmanager
def _reporting_failure(output: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = " ".join(str(error.strerror or error).split())
        raise InputError(
            f"can't write {quoted_path(output)} ({cause}): check the name, the free space and "
            "the permissions, or write elsewhere."
        ) from error
