"""Write files so that a failure leaves what was there whole."""

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from netsim.errors import ModelError

FilePath = str | os.PathLike[str]

_REMEDIES = {
    errno.ENOENT: "its folder does not exist",
    errno.ENOTDIR: "part of its path is a file, not a folder",
    errno.EISDIR: "that is a folder; give a file's name",
    errno.EACCES: "it or its folder is read-only, or another program has it open",
    errno.ENOSPC: "no space left on the disk; free some, or write elsewhere",
}


def write_text(path: FilePath, text: str) -> None:
    """In UTF-8, with the line ends as given."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def text_or_file(text: str, path: FilePath | None) -> str | None:
    """Write the text; with no path, return it."""
    if path is None:
        return text
    write_text(path, text)
    return None


def write_bytes(path: FilePath, data: bytes) -> None:
    """Replace a file in one step, keeping its permissions and any symbolic link to it.

    `-` is standard output. A device or a pipe cannot be replaced, so it is written to.
    """
    with writing_to(path):
        if stream := standard_stream(path):
            stream.flush()
            if hasattr(stream, "buffer"):
                stream.buffer.write(data)
            else:
                stream.write(data.decode("utf-8", "replace"))
            stream.flush()
            return
        if _is_device(path):
            _expanded(path).write_bytes(data)
            return
        target = _target(path)
        with _draft_beside(target) as draft:
            with draft.open("wb") as file:
                if target.exists():
                    _copy_access(target, draft)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)


def check_writable(path: FilePath) -> None:
    """Raise now what writing would raise later, as far as can be known. Nothing is changed."""
    with writing_to(path):
        if not standard_stream(path) and not _is_device(path):
            with _draft_beside(_target(path)):
                pass


def same_file(first: FilePath, second: FilePath) -> bool:
    """Whether writing to one would replace the other, through links or other spellings."""
    if _is_device(first):
        return False
    try:
        return _expanded(first).samefile(_expanded(second))
    except OSError:
        return os.path.realpath(_expanded(first)) == os.path.realpath(_expanded(second))


def would_replace(path: FilePath) -> bool:
    return not standard_stream(path) and _expanded(path).is_file()


def standard_stream(path: FilePath) -> TextIO | None:
    """Standard output or error, if the path leads there, as /dev/stdout does."""
    if str(path) == "-":
        return sys.stdout
    for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
        with suppress(OSError, ValueError):
            if os.path.samestat(_expanded(path).stat(), os.fstat(descriptor)):
                return None if _expanded(path).samefile(os.devnull) else stream
    return None


def _expanded(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path):
        raise ModelError(f"expected the name of a file to write, not {path!r}")
    return Path(os.path.expanduser(path))  # noqa: PTH111  Path's own raises for a name like ~x.


def _is_device(path: FilePath) -> bool:
    file = _expanded(path)
    return file.exists() and not file.is_file() and not file.is_dir()


def _target(path: FilePath) -> Path:
    """The file that links lead to. Renaming over it would ignore that it is read-only."""
    target = Path(os.path.realpath(_expanded(path)))
    if target.is_dir() or str(path).endswith(("/", os.sep)):
        raise OSError(errno.EISDIR, "")
    with suppress(FileNotFoundError):
        target.stat()
        if not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "")
    return target


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".netsim-{secrets.token_hex(6)}.part")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _copy_access(source: Path, copy: Path) -> None:
    """As far as this user, and this file system, allow."""
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(copy, source.stat().st_uid, source.stat().st_gid)
    with suppress(OSError):
        shutil.copymode(source, copy)


def reason_for(error: OSError) -> str:
    return _REMEDIES.get(error.errno or 0) or (error.strerror or str(error)).lower()


@contextmanager
def writing_to(path: FilePath) -> Iterator[None]:
    """Turn a failure to write into a ModelError. A reader that has gone is no error."""
    try:
        yield
    except OSError as error:
        if isinstance(error, BrokenPipeError) and standard_stream(path):
            raise
        place = "to standard output" if path == "-" else path
        raise ModelError(f"cannot write {place}: {reason_for(error)}") from None
