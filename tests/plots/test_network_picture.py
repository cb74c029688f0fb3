import io
import itertools
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

import netsim
from netsim import Exponential, Network, Node, plots

NAMES = ["[red]", "<b>", "=1+1", "$x$", r"$\nonsense{$", "_hidden", "Регистратура"]
LONG = "Second-line technical support for enterprise customers in the far north, desk {}"


def line(names):
    return Network(
        {
            name: Node(
                arrivals=Exponential(rate=1) if name == names[0] else None,
                service=Exponential(mean=0.1 + 0.4 * index / len(names)),
                routing=dict.fromkeys(names[index + 1 : index + 2], 1),
            )
            for index, name in enumerate(names)
        }
    )


def texts_in_svg(ax, tmp_path):
    plots.save(ax, tmp_path / "a.svg")
    return [
        each.text or "" for each in ElementTree.parse(tmp_path / "a.svg").iterfind(".//{*}text")
    ]


def test_names_appear_as_typed_in_every_picture(tmp_path):
    result = netsim.simulate(line(NAMES), customers=500, seed=1)
    assert set(NAMES) <= set(texts_in_svg(plots.network(result), tmp_path))
    assert "Number at $x$" in texts_in_svg(plots.path(result, node="$x$", detectors=[]), tmp_path)
    growth = texts_in_svg(plots.growth(result, "$x$.wait"), tmp_path)
    assert any(text.startswith("$x$.wait: ") for text in growth)


@pytest.mark.filterwarnings("error:Glyph")
def test_a_letter_that_the_usual_font_lacks_comes_from_another(tmp_path):
    name = "\N{SCRIPT SMALL G}"  # In the STIX fonts that come with matplotlib, and not in DejaVu.
    ax = plots.network(line([name]))
    plots.save(ax, tmp_path / "a.png")
    assert len(ax.texts[0].get_fontfamily()) == 2


def test_the_loads_and_routes_are_the_models(example):
    ax = plots.network(example("clinic"))
    texts = [text.get_text() for text in ax.texts]
    loads = [texts[texts.index(name) + 1] for name in ("triage", "doctor", "lab", "xray")]
    assert loads == ["60%", "72%", "51%", "39%"]
    assert {"90%", "20%", "10%", "70% leave", "rate 0.2"} <= set(texts)
    assert sum(isinstance(patch, FancyArrowPatch) for patch in ax.patches) == 5 + 1 + 2


def test_a_result_shows_the_measured_load_behind_losses():
    node = Node(arrivals=Exponential(rate=3), service=Exponential(mean=1), capacity=1)
    result = netsim.simulate(Network({"q": node}), customers=2000, seed=1)
    assert "300%" in [text.get_text() for text in plots.network(Network({"q": node})).texts]
    measured = f"{result['q.utilization'].value:.0%}"
    assert measured in [text.get_text() for text in plots.network(result).texts]


@pytest.mark.parametrize("case", ["mesh50", "long names", "own axes"])
def test_no_card_meets_another_and_each_holds_its_text(example, case):
    model = line([LONG.format(n) for n in range(50)]) if case == "long names" else example("mesh50")
    ax = plots.network(model, ax=Figure().add_subplot() if case == "own axes" else None)
    ax.figure.savefig(io.BytesIO())
    cards = [each.get_window_extent() for each in ax.patches if isinstance(each, FancyBboxPatch)]
    names = [text for text in ax.texts if text.get_weight() == "bold"]
    assert len({name.get_text() for name in names}) == len(cards) == 50
    assert not any(a.overlaps(b) for a, b in itertools.combinations(cards, 2))
    for card, name in zip(cards, names, strict=True):
        assert card.count_contains(name.get_window_extent().corners()) == 4
        assert name.get_fontsize() >= (4 if case == "own axes" else 8)


def test_a_huge_network_shows_its_busiest_nodes():
    ax = plots.network(line([f"${n}$" for n in range(300)]))
    assert [label.get_text() for label in ax.get_yticklabels()][:2] == ["$299$", "$298$"]
    assert not ax.get_yticklabels()[0].get_parse_math()
    assert "of 300 nodes" in ax.get_title("left")
