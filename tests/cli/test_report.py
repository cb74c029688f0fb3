import base64
import shlex
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest

import netsim

NAME = '<script>$x$ & "é"</script>'
MODEL = f"""[nodes.'{NAME}']
arrivals = {{ dist = "exponential", rate = 1 }}
service = {{ dist = "exponential", mean = 0.5 }}
"""
SCRIPT = """
import random, simpy
def customer(env, desk):
    with desk.request() as turn:
        yield turn
        yield env.timeout(random.expovariate(1))
def door(env, desk):
    while True:
        yield env.timeout(random.expovariate(1))
        env.process(customer(env, desk))
for servers in (2, 3):
    for seed in range(5):
        random.seed(seed)
        env = simpy.Environment()
        env.process(door(env, simpy.Resource(env, servers)))
        env.run(100)
"""
SHORT = "--customers", 3000
COMMANDS = {
    "run": ("model.toml", *SHORT),
    "compare": ("model.toml", *SHORT, "--target", f"{NAME}.wait"),
    "sweep": ("model.toml", f"{NAME}.servers=1,2", *SHORT),
    "difference": ("model.toml", f"{NAME}.servers=2", *SHORT),
    "analyze": ("log.csv",),
    "fit": ("log.csv",),
    "staff": ("model.toml", NAME, "--require", f"{NAME}.wait<=0.1"),
    "watch": ("script.py",),
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)

    def after(self, heading):
        return next(text for text in self.texts[self.texts.index(heading) + 1 :] if text.strip())


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_writes_a_whole_page_in_which_text_stays_text(cli, command):
    Path("model.toml").write_text(MODEL, "utf-8")
    Path("script.py").write_text(SCRIPT)
    log = netsim.visits(netsim.load("model.toml"), customers=1000, seed=1)
    log.iloc[:, :5].to_csv("log.csv", index=False)
    assert cli(command, "--report", "page.html", *COMMANDS[command]).exit_code in (0, 3)
    page = Page("page.html")
    assert {"h1", "table", "img"} <= page.tags and "script" not in page.tags
    for source in page.sources:
        kind, _, data = source.partition(",")
        assert kind == "data:image/svg+xml;base64"
        assert not ElementTree.fromstring(base64.b64decode(data)).findall(".//{*}script")
    assert command == "watch" or any(NAME in text for text in page.texts)
    assert page.after("How to repeat it").startswith(f"netsim {command} ")


def test_the_command_on_the_page_repeats_the_run(cli):
    first = cli("run", "shop_day", "--replications", 3, "--report", "page.html")
    page = Page("page.html")
    assert cli(*shlex.split(page.after("How to repeat it"))[1:]).stdout == first.stdout
    assert page.after("Warnings").startswith("No interval for")


def test_a_page_is_not_written_over_the_input(cli):
    Path("model.toml").write_text(MODEL, "utf-8")
    assert cli("run", "model.toml", "--report", "model.toml").exit_code == 2
    assert Path("model.toml").read_text("utf-8") == MODEL
