"""A Jupyter notebook's code, as one script."""

import ast
import json
import re

from netsim.errors import ModelError
from netsim.files.reading import read_text

_TIMING_CELLS = ("%%time", "%%capture", "%%prun")
_TIMED = re.compile(r"^(\s*)%(?:timeit|time|prun)\s+(?:-\w\s*\d*\s+)*", re.MULTILINE)
_MAGIC = re.compile(r"^(\s*)(?:[%!?]|\w+\s*=\s*[%!]|[\w.]+\?\??\s*$).*")


def notebook_source(path: str) -> bytes:
    """Shell commands and IPython's magics are left out, but what they time is run."""
    try:
        cells = json.loads(read_text(path))["cells"]
        code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    except ModelError:
        raise
    except (ValueError, KeyError, TypeError):
        raise ModelError(f"{path} is not a Jupyter notebook of format 4; save it again") from None
    return "\n".join(map(_as_python, code)).encode()


def _as_python(cell: str) -> str:
    if cell.lstrip().startswith("%%") and not cell.lstrip().startswith(_TIMING_CELLS):
        return ""
    lines = cell.split("\n")
    # Only what Python rejects is a magic: a line in a string or a formula may start with % too.
    for _ in lines:
        try:
            ast.parse("\n".join(lines))
            break
        except SyntaxError as error:
            place = min(error.lineno or 1, len(lines)) - 1
            line, timed = _TIMED.subn(r"\1", lines[place])
            lines[place] = line if timed else _MAGIC.sub(r"\1pass", line)
    return "\n".join(lines)
