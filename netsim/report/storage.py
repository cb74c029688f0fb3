"""Read a saved Result."""

import json
import math
import reprlib
from typing import Any

from pydantic import TypeAdapter, ValidationError

from netsim.errors import ModelError, located
from netsim.files.reading import read_text
from netsim.files.writing import FilePath
from netsim.model.checks import COUNT, FRACTION
from netsim.report.result import FORMAT, FORMAT_VERSION, Result

_ALWAYS_SAVED = ("estimates", "confidence", "regeneration", "warnings", "seed", "model", "settings")
_NOT_A_RESULT = "it is not a saved result; --save, --json and Result.save write those"


def load_result(path: FilePath) -> Result:
    """Read a saved result. Nothing in the file is executed.

    Parameters
    ----------
    path : path
        What `Result.save`, ``--save`` or ``--json`` wrote, with this or an earlier release.

    Returns
    -------
    Result
        Equal to the one that was saved.
    """
    with located(str(path)):
        text = read_text(path)
        saved = _parsed(text)
        _check_format(saved)
        try:
            result = TypeAdapter(Result).validate_json(json.dumps(saved), strict=True)
        except ValidationError as errors:
            raise _damaged(errors) from None
        _check_sense(result)
        return result


def _parsed(text: str) -> Any:
    if not text.lstrip().startswith("{"):
        raise ModelError(_NOT_A_RESULT if text.strip() else "it is empty")
    try:
        return json.loads(
            text, parse_float=_finite, parse_constant=_finite, object_pairs_hook=_without_repeats
        )
    except json.JSONDecodeError as error:
        raise ModelError(
            f"line {error.lineno}, column {error.colno} is not valid JSON ({error.msg}); "
            "the file may have been cut short or edited"
        ) from None
    except ModelError:
        raise
    except (RecursionError, ValueError):
        raise ModelError(_NOT_A_RESULT) from None


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ModelError(f"it holds {reprlib.repr(text)}, and a result has only finite numbers")
    return number


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ModelError(f"the key {key!r} is given twice; keep one")
        table[key] = value
    return table


def _check_format(saved: dict[str, Any]) -> None:
    if saved.get("format") != FORMAT:
        raise ModelError(_NOT_A_RESULT)
    version = COUNT.check("format_version", saved.get("format_version"))
    if version > FORMAT_VERSION:
        raise ModelError(
            f"it has format version {version}, and this netsim reads up to {FORMAT_VERSION}; "
            "upgrade netsim to read it"
        )
    for key in _ALWAYS_SAVED:
        if key not in saved:
            raise ModelError(f"the key {key!r} is missing")


def _damaged(errors: ValidationError) -> ModelError:
    first = errors.errors()[0]
    place = " > ".join(map(str, first["loc"])) or "the file"
    found = "" if first["type"] == "missing" else f", not {reprlib.repr(first['input'])}"
    return ModelError(f"{place} is damaged: {first['msg'][0].lower()}{first['msg'][1:]}{found}")


def _check_sense(result: Result) -> None:
    FRACTION.check("confidence", result.confidence)
    for name, estimate in result.estimates.items():
        ends = [end for end in (estimate.low, estimate.high) if end is not None]
        finite = all(map(math.isfinite, [estimate.value, estimate.half_width or 0, *ends]))
        if len(ends) == 1 or ends != sorted(ends) or not finite:
            raise ModelError(f"the interval of {name!r} is damaged: {estimate}")
    others = [result.exact, *result.approximations.values()]
    if not all(math.isfinite(value) for table in others for value in table.values()):
        raise ModelError("an exact or approximate value is not a finite number")
    for target in result.targets:
        if target not in result:
            raise ModelError(f"the target {target!r} is not among the estimates")
    notes = result.details.get("notes", [])
    if not isinstance(notes, list) or not all(isinstance(note, str) for note in notes):
        raise ModelError("details > notes is damaged: it should be a list of sentences")
