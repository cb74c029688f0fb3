"""A model as the text of its file."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from netsim.errors import ModelError
from netsim.model.files import from_dict
from netsim.model.network import Network
from netsim.model.stability import allowing_overload
from netsim.model.syntax import parse
from netsim.model.tables import folded
from netsim.rounding import significant

Path = tuple[str, ...]
"""The keys that lead to a table or a field. The empty one is the file itself."""

_WIDTH = 100


def as_toml(network: Network, comments: Mapping[Path, str | Sequence[str]] | None = None) -> str:
    """Each comment goes above its table or field. It may have several paragraphs."""
    return tables_as_toml(network.to_dict(), comments or {})


def tables_as_toml(
    tables: Mapping[str, Any], comments: Mapping[Path, str | Sequence[str]] | None = None
) -> str:
    """From what any model's `to_dict` gives."""
    comments = comments or {}
    sections: dict[Path, Any] = {
        (k,): v for k, v in tables.items() if k not in ("nodes", "classes")
    }
    sections |= {("nodes", name): fields for name, fields in tables.get("nodes", {}).items()}
    for name, fields in tables.get("classes", {}).items():
        sections["classes", name] = {key: value for key, value in fields.items() if key != "at"}
        sections |= {("classes", name, "at", n): own for n, own in fields.get("at", {}).items()}
    parts = [_comment(comments.get((), ""))]
    for path, fields in sections.items():
        lines = [*_comment(comments.get(path, "")), f"[{'.'.join(map(_key, path))}]"]
        for field, value in fields.items():
            lines += _comment(comments.get((*path, field), ""))
            value = _by_rate(value) if field == "arrivals" else value
            lines.append(f"{field} = {_value(value, len(field) + 3)}")
        parts.append(lines)
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def with_servers_of(network: Network, text: str) -> str | None:
    """A model file's text with this network's servers, and its own comments and layout.

    None if the two differ in anything else.
    """
    try:
        with allowing_overload():
            document, old = tomlkit.parse(text), from_dict(parse(text)).to_dict()["nodes"]
        nodes: Any = document[_spelled("nodes", document)]
        for name, fields in network.to_dict()["nodes"].items():
            for field in ("servers", "capacity"):
                if fields.get(field) != old[name].get(field):
                    new = tomlkit.value(_value(fields[field], len(field) + 3))
                    nodes[name][_spelled(field, nodes[name])] = new
                    if not isinstance(nodes[name], InlineTable):
                        new.comment("Chosen by netsim staff.")
        edited = tomlkit.dumps(document)
        return edited if from_dict(parse(edited)) == network else None
    except (TOMLKitError, ModelError, KeyError):
        return None


def _spelled(key: str, table: Mapping[str, Any]) -> str:
    return next((each for each in table if folded(each) == key), key)


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _by_rate(arrivals: Mapping[str, Any]) -> Mapping[str, Any]:
    """A Poisson stream is given by its rate, unless rounding that would change it."""
    if arrivals.get("dist") != "exponential":
        return arrivals
    rate = significant(1 / arrivals["mean"], 12)
    return {"dist": "exponential", "rate": rate} if 1 / rate == arrivals["mean"] else arrivals


def _comment(paragraphs: str | Sequence[str]) -> list[str]:
    """A name in it may hold a line break, or a sign that TOML forbids in a comment."""
    lines = []
    for text in [paragraphs] if isinstance(paragraphs, str) else paragraphs:
        shown = "".join(sign if sign.isprintable() else " " for sign in text)
        lines += textwrap.wrap(shown, _WIDTH, initial_indent="# ", subsequent_indent="# ")
    return lines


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
