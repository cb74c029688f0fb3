"""A user's text file, in whichever encoding an editor or a spreadsheet saved it."""

import codecs
import contextlib
import gzip
import io
import os
import re
import reprlib
import zlib
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

from netsim.errors import ModelError

_HEAD = 4096  # Bytes, by which a file's kind is judged.
_PIECE = 1 << 22
_GZIP = b"\x1f\x8b"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16's, which it begins with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook, a document or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook or a Word document",
    _GZIP: "compressed with gzip",
    b"%PDF-": "a PDF document",
    b"PAR1": "a Parquet file",
    b"{\\rtf": "a rich text document",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


class Decoded(NamedTuple):
    text: str
    guessed: str | None = None
    """The code page that was taken, if the file is not Unicode and none was given."""


class Utf8(NamedTuple):
    """Text that may be too large to hold as a string."""

    open: Callable[[], BinaryIO]
    lines: int
    """Less any empty ones at the end."""
    is_annotated: bool
    """Whether it may have comments, or spaces before an opening quote."""
    guessed: str | None = None


def read_text(path: str | os.PathLike[str]) -> str:
    """The file's text, with no byte-order mark, and "\\n" at the end of each line.

    Errors call the file "it", so name it with `errors.located`.
    """
    return read_decoded(path).text


def read_decoded(
    path: str | os.PathLike[str],
    encoding: str | None = None,
    expected: Collection[str] = (),
    unpack: bool = False,
) -> Decoded:
    """The same, and whether a guess was needed, which names `expected` in the text can guide.

    A byte-order mark overrules `encoding`. With `unpack` the file may be compressed with gzip.
    """
    return _decoded(_read_bytes(path, unpack), encoding, expected)


def read_utf8(
    path: str | os.PathLike[str], encoding: str | None = None, expected: Collection[str] = ()
) -> Utf8:
    """As `read_decoded` with `unpack`. A file that needs no mending stays on the disk."""
    head = first_bytes(path, _HEAD)
    if head and not head.startswith(_GZIP):
        _refuse_binary(head)
        if (_marked_encoding(head) or encoding) in (None, "utf-8"):
            with contextlib.suppress(OSError):
                if found := _surveyed(partial(_opened, path)):
                    return found
    text, guessed = read_decoded(path, encoding, expected, unpack=True)
    found = _surveyed(partial(io.BytesIO, text.encode(errors="replace")))
    assert found is not None
    return found._replace(guessed=guessed)


def _opened(path: str | os.PathLike[str]) -> BinaryIO:
    return Path(path).open("rb")


def first_bytes(path: str | os.PathLike[str], count: int) -> bytes:
    """Nothing for what is no readable file. A pipe is left alone, as it can be read only once."""
    with contextlib.suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return file.read(count)
    return b""


def _surveyed(open_file: Callable[[], BinaryIO]) -> Utf8 | None:
    """None unless it is UTF-8 with ordinary line ends, and no byte-order mark but at its start."""
    breaks, lines, annotated = 0, 0, False
    with open_file() as file:
        if file.read(3) != codecs.BOM_UTF8:
            file.seek(0)
        while piece := file.read(_PIECE) + file.readline():
            if not _is_clean(piece):
                return None
            count, filled = piece.count(b"\n"), len(piece.rstrip(b"\r\n"))
            lines = breaks + count - piece.count(b"\n", filled) + 1 if filled else lines
            breaks += count
            annotated |= b"#" in piece and (piece.startswith(b"# ") or b"\n# " in piece)
            annotated |= b'"' in piece and any(f'{d} "'.encode() in piece for d in ",;|\t ")
    return Utf8(open_file, lines, annotated)


def _is_clean(piece: bytes) -> bool:
    if b"\x00" in piece or (b"\r" in piece and piece.count(b"\r") != piece.count(b"\r\n")):
        return False
    try:
        return not piece.endswith(b"\x1a") and (piece.isascii() or "\ufeff" not in piece.decode())
    except UnicodeDecodeError:
        return False


def _decoded(data: bytes, encoding: str | None, expected: Collection[str]) -> Decoded:
    encoding = _marked_encoding(data[:_HEAD]) or encoding
    try:
        text, guessed = data.decode(encoding or "utf-8"), None
    except UnicodeDecodeError as error:
        if encoding is not None:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise ModelError(
                f"line {line} is not valid {encoding}; save the file again as UTF-8"
            ) from None
        from netsim.files.code_pages import decode_by_guess

        text, guessed = decode_by_guess(data, expected)
    except (LookupError, TypeError, ValueError):
        raise ModelError(
            f"unknown encoding {encoding!r}; give a name such as cp1252 or utf-8"
        ) from None
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Files that were joined together keep their marks; DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise ModelError(f"line {line} holds binary data; save the file again as UTF-8 text")
    return Decoded(text, guessed)


def _read_bytes(path: str | os.PathLike[str], unpack: bool) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise ModelError(f"expected the path of a file, not {reprlib.repr(path)}")
    try:
        with Path(path).open("rb") as file:
            head = file.read(_HEAD)
            if unpack and head.startswith(_GZIP):
                return _unpacked(head + file.read())
            _refuse_binary(head)
            return head + file.read()
    except FileNotFoundError:
        raise ModelError("there is no such file; check its name and folder") from None
    except IsADirectoryError:
        raise ModelError("it is a folder; name a file in it") from None
    except OSError as error:
        raise ModelError(f"cannot read it: {error.strerror}") from None
    except ModelError:
        raise
    except ValueError:
        raise ModelError("no file can have this name") from None


def _unpacked(packed: bytes) -> bytes:
    try:
        data = gzip.decompress(packed)
    except (OSError, EOFError, zlib.error):
        raise ModelError("it is compressed with gzip, and damaged or cut short") from None
    _refuse_binary(data[:_HEAD])
    return data


def _refuse_binary(head: bytes) -> None:
    for signature, kind in _OTHER_FORMATS.items():
        if head.startswith(signature):
            raise ModelError(f"it is {kind}, not plain text; save or unpack it as a text file")
    text = head.decode(_marked_encoding(head) or "latin-1", "replace")
    if len(_CONTROL.findall(text)) > max(len(text) / 20, 1):
        raise ModelError("it holds binary data, not plain text; save it as a text file")


def _marked_encoding(head: bytes) -> str | None:
    """By the byte-order mark; without one, UTF-16 shows by the zeros beside digits and letters."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
