"""What every picture needs: Axes to draw on, text that appears as typed, and a way to a file."""

import functools
import io
import reprlib
import textwrap
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import offset_copy
from rich.cells import cell_len

from netsim.errors import ModelError
from netsim.files.writing import FilePath, write_bytes
from netsim.report.table import visible

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE)
GREY, INK = "#6b7280", "#111827"

_DOTS_PER_INCH, _TITLE_SIZE, _MOST_LINES = 130, 10, 3


def axes_for(ax: Axes | None, size: tuple[float, float] = (7.5, 4.2)) -> Axes:
    """The user's Axes, or those of a new pyplot figure of this size in inches."""
    if ax is None:
        ax = new_figure(size).add_subplot()
        despine(ax)
    if not isinstance(ax, Axes):
        raise ModelError(f"ax must be one matplotlib Axes, not {reprlib.repr(ax)}")
    return ax


def new_figure(size: tuple[float, float]) -> Figure:
    """Known to pyplot, so that a notebook or `pyplot.show()` shows it."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout=ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.1))


def despine(*axes: Axes) -> None:
    """Take the top and right sides off their frames."""
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)


def literal(*texts: Text) -> None:
    """Make these appear as typed: never as mathematics, and in fonts that have their letters."""
    for text in texts:
        text.set(text="\n".join(map(visible, text.get_text().split("\n"))))
        text.set(parse_math=False, usetex=False)
        usual = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
        lacking = [c for c in text.get_text() if c != "\n" and not usual.get_char_index(ord(c))]
        if others := dict.fromkeys(filter(None, map(_family_with, lacking))):
            # A font's bold face often has fewer letters than its plain one.
            text.set(fontfamily=[*text.get_fontfamily(), *others], fontweight="normal")


@functools.cache
def _family_with(letter: str) -> str | None:
    for entry in font_manager.fontManager.ttflist:
        plain = entry.style == "normal" and entry.weight in (400, "normal", "regular")
        if plain and not entry.name.replace(" ", "").lstrip(".").startswith("LastResort"):
            try:
                if font_manager.get_font(entry.fname).get_char_index(ord(letter)):
                    return entry.name
            except (OSError, RuntimeError):  # The list is a cache, and fonts get removed.
                continue
    return None


def set_title(ax: Axes, *lines: str) -> None:
    """Set a title as typed, wrapped to the width of the Axes."""
    letters = max(30, int(size_in_points(ax)[0] / (0.52 * _TITLE_SIZE)))
    wrapped = [part for line in lines for part in wrapped_name(line, letters)]
    literal(ax.set_title("\n".join(wrapped), loc="left", fontsize=_TITLE_SIZE))


def wrapped_name(name: str, letters: int = 22) -> list[str]:
    """Its lines. A very long one loses its middle, as names that are alike differ at an end."""
    name = visible(name)
    width = max(2, letters * len(name) // max(cell_len(name), 1))
    lines = textwrap.wrap(name, width)
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [f"…{name[1 - width :]}"]
    return lines


def size_in_points(ax: Axes) -> np.ndarray:
    """Its width and height."""
    return np.array(ax.bbox.size) * 72 / ax.figure.dpi


def legend_label(name: str) -> str:
    """Matplotlib leaves a label that begins with an underscore out of the legend."""
    return f" {name}" if name.startswith("_") else name


def legend_below(ax: Axes) -> None:
    """In a row under the axis label, where it hides nothing, if the figure will make room."""
    if figure_of(ax).get_layout_engine() is None:
        literal(*ax.legend(fontsize=8).get_texts())
        return
    under = offset_copy(ax.transAxes, figure_of(ax), y=-30, units="points")
    legend = ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=under,
        ncols=4 if size_in_points(ax)[0] > 220 else 2,
        frameon=False,
        fontsize=9,
        columnspacing=1.2,
    )
    literal(*legend.get_texts())


def label_rows(ax: Axes, names: Sequence[str], what: str, letters: int = 22) -> None:
    """Name the rows 0, 1, … from the top down, and the quantity along them."""
    labels = ["\n".join(wrapped_name(name, letters)) for name in names]
    rows = len(labels)
    ax.set(yticks=range(rows), yticklabels=labels, ylim=(rows - 0.5, -0.5), xlabel=what)
    literal(ax.xaxis.label, *ax.get_yticklabels())


def count_labels(axis: Axis) -> None:
    """As in 10,000, where matplotlib would give a power or an offset."""
    axis.set_major_formatter("{x:,.0f}")


def format_of(path: FilePath) -> str:
    """The picture format that a file's suffix names."""
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in FigureCanvasBase.get_supported_filetypes() or suffix == "pgf":
        raise ModelError(f"cannot tell a picture format from {path}; end it in .png, .svg or .pdf")
    return suffix


def figure_of(picture: Axes | Figure) -> Figure:
    """The whole figure, even for Axes in a part of one."""
    figure = picture.figure
    assert figure is not None
    return figure.figure


def save(picture: Axes | Figure, path: FilePath) -> None:
    """Write a picture's figure to a file. A failure leaves an old file whole.

    Parameters
    ----------
    picture : matplotlib.axes.Axes or matplotlib.figure.Figure
        What a plotting function returned.
    path : path
        Its suffix names the format, such as .png, .svg or .pdf.
    """
    write_bytes(path, rendered(picture, format_of(path)))


def rendered(picture: Axes | Figure, kind: str) -> bytes:
    drawn = io.BytesIO()
    # An SVG file keeps its text as text, which the viewer can show in any script.
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure_of(picture).savefig(drawn, format=kind, dpi=_DOTS_PER_INCH)
    return drawn.getvalue()
