"""Which netsim this is."""

import hashlib
from importlib.util import find_spec
from pathlib import Path

VERSION = "0.2.0"


def library_versions() -> dict[str, str]:
    """The versions that decide which numbers a seed gives."""
    import numpy

    return {"netsim": VERSION, "numpy": numpy.__version__}


def build_id() -> str:
    """The version and a digest of the source, since two checkouts may share a version number."""
    digest = hashlib.sha256()
    for package in ("netsim", "detectors"):
        spec = find_spec(package)
        folder = Path(str(spec and spec.origin)).parent
        for file in sorted(folder.rglob("*.py"), key=Path.as_posix):
            if all(part.isidentifier() for part in file.relative_to(folder).with_suffix("").parts):
                digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return f"{VERSION} (source {digest.hexdigest()[:8]})"
