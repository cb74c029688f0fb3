"""Rows that are kept in a temporary file, so that memory does not grow with a run."""

import os
import tempfile
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from netsim.errors import ModelError

RAW = np.dtype([("time", "f8"), ("who", "f8"), ("kind", "u4"), ("node", "i2")])
_MOST_HELD, _ROWS_AT_ONCE = 1 << 18, 1 << 15


class Spool:
    """A file in `folder` is left for its owner to delete. Any other goes when the spool does."""

    def __init__(self, folder: str | None = None) -> None:
        self.rows = self.checksum = 0
        self._folder, self._held, self._owner = folder, bytearray(), os.getpid()
        self._path: Path | None = None

    def add(self, rows: np.ndarray) -> None:
        self._held += rows.tobytes()
        self.rows += len(rows)
        self.checksum = zlib.crc32(rows["time"].tobytes(), self.checksum)
        if len(self._held) > _MOST_HELD:
            self.spill()

    def spill(self) -> None:
        try:
            with self._own_file().open("ab") as file:
                file.write(self._held)
        except OSError as error:
            raise ModelError(
                f"cannot keep the run's events in a temporary file: {error.strerror}; "
                "set TMPDIR to a folder with room"
            ) from None
        self._held = bytearray()

    def read(self, rows: int) -> Iterator[np.ndarray]:
        """The first so many rows, a part at a time."""
        filed = self.rows - len(self._held) // RAW.itemsize
        for first in range(0, min(filed, rows), _ROWS_AT_ONCE):
            count = min(_ROWS_AT_ONCE, filed - first, rows - first)
            yield np.fromfile(str(self._path), RAW, count, offset=first * RAW.itemsize)
        if rows > filed:
            yield np.frombuffer(bytes(self._held), RAW, rows - filed)

    def __getstate__(self) -> dict[str, Any]:
        if self._folder is not None or self._path is None:
            return vars(self)
        return vars(self) | {"_path": None, "_held": self._path.read_bytes() + self._held}

    def _own_file(self) -> Path:
        """A forked process goes on in a copy of the file."""
        if self._path is None or self._owner != os.getpid():
            handle, name = tempfile.mkstemp(".events", "netsim-", self._folder)
            with os.fdopen(handle, "wb") as file:
                size = self.rows * RAW.itemsize - len(self._held)
                file.write(self._path.read_bytes()[:size] if self._path else b"")
            self._path, self._owner = Path(name), os.getpid()
            if self._folder is None:
                weakref.finalize(self, _delete, self._path, self._owner)
        return self._path


def _delete(path: Path, owner: int) -> None:
    if os.getpid() == owner:
        path.unlink(missing_ok=True)
