"""Model files that ship with the package."""

from pathlib import Path

from netsim.errors import unknown

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    """Return the names of the bundled models."""
    return sorted(file.stem for file in _FOLDER.glob("*.toml"))


def path(name: str) -> Path:
    """Return the path of a bundled model, for `netsim.load`.

    Parameters
    ----------
    name : str
        One of `names`.
    """
    if name not in names():
        raise unknown("example", name, names())
    return _FOLDER / f"{name}.toml"
