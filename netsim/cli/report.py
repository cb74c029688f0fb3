"""`--report`: gather a page's parts from what a command found, and from its command line."""

import shlex
from dataclasses import replace
from typing import Any

import click

from netsim.cli.pictures import drawing, pictures_for
from netsim.errors import ModelError
from netsim.model.writing import tables_as_toml
from netsim.plots.canvas import rendered
from netsim.report.outlines import outline_of
from netsim.report.page import Picture, page
from netsim.report.result import Result
from netsim.version import library_versions


def report_of(found: Any, all_metrics: bool) -> str:
    outline, pictures = outline_of(found, all_metrics), []
    with drawing():
        for caption, draw in pictures_for(found):
            try:
                pictures.append(Picture(caption, rendered(draw(), "svg")))
            except ModelError as error:
                outline = replace(
                    outline, notes=[*outline.notes, f"A picture is left out: {error}."]
                )
    versions = ", ".join(map(" ".join, library_versions().items()))
    return page(outline, pictures, _command(found), versions, _model_text(found))


def _command(found: Any) -> str:
    """As it was given, with the seed if that was drawn."""
    context = click.get_current_context()
    words, seed = ["netsim", *context.meta["netsim.words"]], _first_seed(found)
    if seed is not None and context.params.get("seed", seed) is None:
        words[2:2] = ["--seed", str(seed)]
    return shlex.join(words)


def _first_seed(found: Any) -> int | None:
    if hasattr(found, "seed"):
        return found.seed
    if hasattr(found, "simulated"):
        return found.simulated.seed
    results = found.values() if hasattr(found, "values") else found
    return next((result.seed for result in results), None)


def _model_text(found: Any) -> str | None:
    """That of a model which the command made, or which a single run had."""
    if hasattr(found, "to_toml"):
        return found.to_toml() if found.model else None
    if isinstance(found, Result) and found.model:
        return tables_as_toml(found.model)
    return None
