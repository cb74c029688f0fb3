"""The network, with each node's load."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Rectangle
from matplotlib.textpath import text_to_path
from rich.cells import cell_len

from netsim.model.network import Network
from netsim.plots.canvas import (
    GREEN,
    GREY,
    INK,
    axes_for,
    literal,
    set_title,
    size_in_points,
    wrapped_name,
)
from netsim.plots.cards import Card, cards_of
from netsim.plots.placement import cells_of, flow_graph
from netsim.plots.subject import Subject, model_for
from netsim.report.result import Result
from netsim.report.table import interval_title

_MOST_DRAWN, _BUSIEST_SHOWN = 100, 30
_MOST_LABELLED_ROUTES, _MOST_ROUTES = 24, 300
_LEAST_ZOOM = 0.55  # Below this, small print is dropped to leave room for the names.
_BENDS = (0.0, 0.14, -0.14, 0.26, -0.26, 0.4, -0.4, 0.6, -0.6)
# In points, which are the Axes' own units when the picture has its natural size.
_NAME_SIZE, _FACT_SIZE, _PADDING, _BAR_ROW, _LEADING = 10, 8, 7, 14, 1.3


def network(subject: Subject, *, ax: Axes | None = None) -> Axes:
    """Draw a network's nodes and routes, with the load on each node.

    Of a network with over a hundred nodes it shows the busiest, as bars.

    Parameters
    ----------
    subject : Network or Result
        Given a result, it shows the measured loads and each wait's interval.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    """
    model, result = model_for("network", subject), subject if isinstance(subject, Result) else None
    cards = cards_of(model, result)
    what = "Load offered to each server" if result is None else "Share of time each server is busy"
    if result is None and _may_lose(model):
        what += ", if nobody were lost"
    if len(cards) > _MOST_DRAWN:
        return _busiest(list(cards.values()), what, ax)
    diagram = _Diagram(model, cards, ax)
    if result is not None and diagram.has_small_print:
        what += f"; {interval_title(result.confidence)}s of the waits"
    return diagram.draw(what)


def _may_lose(model: Network) -> bool:
    impatient = any(stage.patience or stage.balks for stage in model._traffic.stages.values())
    return impatient or any(node.capacity for node in model.nodes.values())


def _busiest(cards: list[Card], what: str, ax: Axes | None) -> Axes:
    shown = sorted(cards, key=lambda card: -(card.load or 0))[:_BUSIEST_SHOWN]
    names = ["\n".join(wrapped_name(card.name)) for card in shown]
    lines = 1 + max(name.count("\n") for name in names)
    ax = axes_for(ax, (7.5, 1 + len(shown) * (0.08 + 0.13 * lines)))
    loads = [card.load or 0 for card in shown]
    bars = ax.barh(range(len(shown)), loads, color=[card.colour for card in shown])
    ax.bar_label(bars, [card.percent for card in shown], padding=3, fontsize=_FACT_SIZE)
    ax.set_yticks(range(len(shown)), names, fontsize=_FACT_SIZE)
    literal(*ax.get_yticklabels())
    ax.set(xlim=(0, max(1, *loads)), ylim=(len(shown), -1), xlabel=what.lower())
    set_title(ax, f"The {len(shown)} busiest of {len(cards):,} nodes")
    return ax


class _Diagram:
    def __init__(self, model: Network, cards: dict[str, Card], ax: Axes | None) -> None:
        self._model, self._cards, self._graph = model, cards, flow_graph(model)
        self._labelled = self._graph.number_of_edges() <= _MOST_LABELLED_ROUTES
        self._cells = cells_of(self._graph)
        low, high = self._arrange(gaps=(72, 64) if self._labelled else (46, 40))
        self._ax = axes_for(ax, (max((high - low)[0] / 72 + 0.2, 5.6), (high - low)[1] / 72 + 0.5))
        if ax is not None and min(size_in_points(ax) / (high - low)) < _LEAST_ZOOM:
            self._cards = {name: card._replace(facts=[]) for name, card in cards.items()}
            self._labelled = False
            low, high = self._arrange(gaps=(20, 20))
        self._zoom = 1.0 if ax is None else float(min(size_in_points(ax) / (high - low)))
        self._ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        self._ax.set_axis_off()

    @property
    def has_small_print(self) -> bool:
        return any(card.facts for card in self._cards.values())

    def _arrange(self, gaps: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
        """Size and place the cards, and return the corners of the picture."""
        self._size = np.max([_card_size(card) for card in self._cards.values()], axis=0)
        self._at = {name: cell * (self._size + gaps) for name, cell in self._cells.items()}
        self._centres = np.array(list(self._at.values()))
        margin = self._size / 2 + (20, 34 if self._labelled else 20)
        return self._centres.min(axis=0) - margin, self._centres.max(axis=0) + margin

    def draw(self, title: str) -> Axes:
        self._boxes = {name: self._draw_card(card) for name, card in self._cards.items()}
        rates = self._model._traffic.rates
        shares = {(a, b): share for a, b, share in self._graph.edges.data("share")}
        flows = {(a, b): rates[a] * share for (a, b), share in shares.items()}
        weight = (1.6 if self._labelled else 0.4) / (max(flows.values(), default=0) or 1)
        for origin, to in sorted(flows, key=flows.__getitem__)[-_MOST_ROUTES:]:
            self._draw_route(origin, to, shares[origin, to], 0.6 + weight * flows[origin, to])
        for name in self._cards:
            self._draw_entry_and_exit(name)
        if len(flows) > _MOST_ROUTES:
            title += f" (with the {_MOST_ROUTES} busiest of {len(flows):,} routes)"
        self._ax.set_title(title, fontsize=11 * min(1.0, max(self._zoom, 0.7)))
        return self._ax

    def _draw_card(self, card: Card) -> FancyBboxPatch:
        (x, y), (width, height) = self._at[card.name], self._size
        box = FancyBboxPatch(
            (x - width / 2, y - height / 2),
            width,
            height,
            "round,pad=0,rounding_size=5",
            facecolor="#f8fafc",
            edgecolor="#9ca3af",
            linewidth=0.8 * self._zoom,
            zorder=3,
        )
        self._ax.add_patch(box)
        top = y + _card_size(card)[1] / 2 - _PADDING
        lines = wrapped_name(card.name)
        name_height = len(lines) * _NAME_SIZE * _LEADING
        self._write((x, top - name_height / 2), "\n".join(lines), _NAME_SIZE, weight="bold")
        top -= name_height
        if card.load is not None:
            self._draw_load(card, x, top - _BAR_ROW / 2)
            top -= _BAR_ROW
        for index, fact in enumerate(card.facts):
            self._write((x, top - (index + 0.6) * _FACT_SIZE * _LEADING), fact, color="#4b5563")
        return box

    def _draw_load(self, card: Card, x: float, y: float) -> None:
        inside = self._size[0] - 2 * _PADDING
        left, length = x - inside / 2, inside - 11 - 5 * max(len(card.percent), 3)
        for share, colour in ((1, "#dfe3e8"), (min(card.load or 0, 1), card.colour)):
            bar = Rectangle((left, y - 3), share * length, 6, color=colour, linewidth=0, zorder=4)
            self._ax.add_patch(bar)
        self._write((left + inside, y - 0.5), card.percent, 9, ha="right")

    def _draw_route(self, origin: str, to: str, share: float, weight: float) -> None:
        start, end = self._at[origin], self._at[to]
        colour = GREY if self._labelled else "#a3aab5"
        if origin == to:
            start = start + self._size / 2 - (8, 0)
            end = start - (22, 0)
            self._arrow(start, end, colour, weight, bend=1.3)
            middle = (start + end) / 2 + (0, 22)
        else:
            bend = self._clearest_bend(start, end, both_ways=self._graph.has_edge(to, origin))
            ends = {"patchA": self._boxes[origin], "patchB": self._boxes[to]}
            self._arrow(start, end, colour, weight, bend, **ends)
            middle = _curve(start, end, bend, np.array([0.5]))[0]
        if share < 1 - 1e-9:
            self._label(middle, f"{100 * share:.3g}%")

    def _clearest_bend(self, start: np.ndarray, end: np.ndarray, both_ways: bool) -> float:
        """The slightest of those that pass behind least. Opposite routes keep to their right."""
        others = self._centres[(self._centres != start).any(1) & (self._centres != end).any(1)]

        def hidden(bend: float) -> float:
            points = _curve(start, end, bend, np.linspace(0, 1, 40))
            behind = (abs(points[:, None] - others) < self._size / 2 + 4).all(axis=2).sum()
            (left, right), (bottom, top) = self._ax.get_xlim(), self._ax.get_ylim()
            outside = ((points < (left, bottom)) | (points > (right, top))).sum()
            return behind + 3 * outside + 6 * abs(bend)

        return min((bend for bend in _BENDS if bend > 0 or not both_ways), key=hidden)

    def _draw_entry_and_exit(self, name: str) -> None:
        """Towards the left of the card, since most routes leave it on the right."""
        node, stub = self._graph.nodes[name], np.array([0, 17 if self._labelled else 13])
        top, bottom = (self._at[name] + self._size * (-0.3, side) for side in (0.5, -0.5))
        if node["entering"]:
            self._arrow(top + stub, top, GREEN, 1.4)
            self._label(top + stub * 1.35, f"rate {node['entering']:.3g}", "#00694d")
        if node["leaving"] > 0:
            self._arrow(bottom, bottom - stub, INK, 1.0)
            self._label(bottom - stub * 1.35, f"{100 * node['leaving']:.3g}% leave")

    def _label(self, at: np.ndarray, text: str, colour: str = INK) -> None:
        if self._labelled:
            backing = {"facecolor": "white", "linewidth": 0, "pad": self._zoom}
            self._write(at, text, color=colour, bbox=backing)

    def _arrow(
        self,
        start: np.ndarray,
        end: np.ndarray,
        colour: str,
        weight: float,
        bend: float = 0.0,
        **ends: FancyBboxPatch,
    ) -> None:
        arrow = FancyArrowPatch(
            tuple(start),
            tuple(end),
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={bend}",
            mutation_scale=(7 + 2 * weight) * self._zoom,
            linewidth=weight * self._zoom,
            color=colour,
            shrinkA=1,
            shrinkB=1,
            zorder=2,
        )
        arrow.set(**ends)
        self._ax.add_patch(arrow)

    def _write(
        self,
        at: tuple[float, float] | np.ndarray,
        text: str,
        size: float = _FACT_SIZE,
        **style: object,
    ) -> None:
        style = {"ha": "center", "va": "center", "color": INK, "zorder": 5, **style}
        literal(self._ax.text(at[0], at[1], text, style, fontsize=size * self._zoom))


def _card_size(card: Card) -> tuple[float, float]:
    lines = wrapped_name(card.name)
    name = max(map(_name_width, lines))
    widest = max(name, 0.56 * _FACT_SIZE * max(map(len, card.facts), default=0), 56)
    height = _LEADING * (len(lines) * _NAME_SIZE + len(card.facts) * _FACT_SIZE)
    return widest + 2 * _PADDING, height + _BAR_ROW * (card.load is not None) + 2 * _PADDING


def _name_width(line: str) -> float:
    """Measured, except that letters beyond Latin may come from other fonts."""
    if not line.isascii():
        return 0.72 * _NAME_SIZE * cell_len(line)
    font = FontProperties(size=_NAME_SIZE, weight="bold")
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]


def _curve(start: np.ndarray, end: np.ndarray, bend: float, along: np.ndarray) -> np.ndarray:
    """Points of the curve that matplotlib's arc3 draws."""
    step, t = end - start, along[:, None]
    control = (start + end) / 2 + bend * np.array([step[1], -step[0]])
    return (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end
