"""Model files."""

import os
from collections.abc import Mapping
from typing import Any

from netsim.errors import ModelError, located
from netsim.files.reading import read_text
from netsim.model.kinds import KINDS, Model
from netsim.model.syntax import parse
from netsim.model.tables import folded, keyed

_BESIDE_NODES = ("classes", "time")
_HEADINGS = (*KINDS, *_BESIDE_NODES)


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model file.

    Parameters
    ----------
    path : path
        A TOML file in any common encoding, with its keys in any letter case.

    Returns
    -------
    Network, FluidQueue or GaussianQueue
        The model, checked.
    """
    with located(str(path)):
        return from_dict(read_tables(path))


def read_tables(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's tables, with [Nodes.a] and [nodes.b] under one heading."""
    sections: dict[str, Any] = {}
    for heading, table in parse(read_text(path)).items():
        name = folded(heading) if folded(heading) in _HEADINGS else heading
        if name in sections:
            earlier = sections[name]
            if not (isinstance(earlier, Mapping) and isinstance(table, Mapping)):
                raise ModelError(f"the key {name!r} is given twice; keep one")
            if twice := earlier.keys() & table.keys():
                raise ModelError(f"{name}.{min(twice)} is given twice; keep one")
            table = {**earlier, **table}
        sections[name] = table
    return sections


def from_dict(tables: object) -> Model:
    """Build the model that a file's tables, or a model's `to_dict`, describe."""
    sections = keyed(tables, _HEADINGS)
    beside_nodes = {name: sections.pop(name) for name in _BESIDE_NODES if name in sections}
    if len(sections) != 1:
        found = " and ".join(sections) or "none"
        raise ModelError(
            f"a model has one of [nodes.NAME] tables, [fluid] or [overflow], and this has {found}"
        )
    ((section, table),) = sections.items()
    if beside_nodes and section != "nodes":
        raise ModelError(f"[{min(beside_nodes)}] belongs to a network, and not to [{section}]")
    return KINDS[section](table, **beside_nodes)
