"""A model as the text of its file."""

import textwrap
from collections.abc import Mapping
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from netsim.errors import ModelError
from netsim.model.files import from_dict
from netsim.model.network import Network
from netsim.model.syntax import parse
from netsim.model.tables import folded

Path = tuple[str, ...]
"""The keys that lead to a table or a field. The empty one is the file itself."""

_WIDTH = 100


def as_toml(network: Network, comments: Mapping[Path, str] | None = None) -> str:
    """Each comment goes above its table or field."""
    comments, tables = comments or {}, network.to_dict()
    sections: dict[Path, Any] = {("time",): tables["time"]} if "time" in tables else {}
    sections |= {("nodes", name): fields for name, fields in tables["nodes"].items()}
    for name, fields in tables.get("classes", {}).items():
        at = fields.pop("at", {})
        sections["classes", name] = fields
        sections |= {("classes", name, "at", node): own for node, own in at.items()}
    parts = [_comment(comments.get((), ""))]
    for path, fields in sections.items():
        lines = [*_comment(comments.get(path, "")), f"[{'.'.join(map(_key, path))}]"]
        for field, value in fields.items():
            lines += _comment(comments.get((*path, field), ""))
            lines.append(f"{field} = {_value(value, len(field) + 3)}")
        parts.append(lines)
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def with_servers_of(network: Network, text: str) -> str | None:
    """A model file's text with this network's servers, and its own comments and layout.

    None if the two differ in anything else.
    """
    try:
        document, old = tomlkit.parse(text), from_dict(parse(text)).to_dict()["nodes"]
        nodes: Any = document[_spelled("nodes", document)]
        for name, fields in network.to_dict()["nodes"].items():
            for field in ("servers", "capacity"):
                if fields.get(field) != old[name].get(field):
                    new = tomlkit.value(_value(fields[field], len(field) + 3))
                    nodes[name][_spelled(field, nodes[name])] = new
        edited = tomlkit.dumps(document)
        return edited if from_dict(parse(edited)) == network else None
    except (TOMLKitError, ModelError, KeyError):
        return None


def _spelled(key: str, table: Mapping[str, Any]) -> str:
    return next((each for each in table if folded(each) == key), key)


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _comment(text: str) -> list[str]:
    """A name in it may hold a line break, or a sign that TOML forbids in a comment."""
    shown = "".join(sign if sign.isprintable() else " " for sign in text)
    return textwrap.wrap(shown, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _value(value: Any, column: int) -> str:
    """A list that would pass the end of its line is folded."""
    if isinstance(value, Mapping):
        pairs = (
            f"{_key(key)} = {_value(each, column + len(key) + 7)}" for key, each in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        items = [_value(each, 0) for each in value]
        if column + len(line := f"[{', '.join(items)}]") <= _WIDTH:
            return line
        lines = [""]
        for item in items:
            lines += [""] * (len(lines[-1]) + len(item) > _WIDTH - 5)
            lines[-1] += f" {item},"
        return "\n".join(["[", *(f"   {line}" for line in lines), "]"])
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return tomlkit.item(int(value) if is_whole else value).as_string()
