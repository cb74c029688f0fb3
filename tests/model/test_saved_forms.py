"""However a model file was saved, it gives the same model."""

import codecs
import gzip
import re
import unicodedata

import pytest

import netsim
from netsim.files.reading import read_decoded

CLINIC = netsim.examples.path("clinic").read_text("utf-8")


@pytest.fixture
def load(tmp_path):
    def from_bytes(data):
        (tmp_path / "model.toml").write_bytes(data)
        return netsim.load(tmp_path / "model.toml")

    return from_bytes


def with_doctor_named(name):
    return re.sub(r"(?<=[. ])doctor(?=]| =)", f'"{name}"', CLINIC)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(load, encoding, line_end):
    text = with_doctor_named("médecin de garde")
    saved = load(text.replace("\n", line_end).encode(encoding))
    assert saved == load(text.encode())
    assert "médecin de garde" in saved.nodes


@pytest.mark.parametrize("name", netsim.examples.names())
@pytest.mark.parametrize("change", [str.upper, str.title])
def test_keys_and_distributions_in_another_case(load, example, name, change):
    words = r'(?<=\[)[a-z]+(?=[.\]])|\b[a-z_0-9]+(?= =)|"[a-z]+"'
    text = re.sub(words, lambda word: change(word[0]), netsim.examples.path(name).read_text())
    assert load(text.encode()) == example(name)


def test_headings_in_mixed_case_are_one_section(load, example):
    assert load(CLINIC.replace("[nodes.xray", "[Nodes.xray").encode()) == example("clinic")
    with pytest.raises(netsim.ModelError, match=r"nodes\.lab is given twice"):
        load(CLINIC.replace("[nodes.xray", "[Nodes.lab").encode())


@pytest.mark.parametrize("name", ["Dr. Who", "врач", "医師", "طبيب", "a#b = 1,5", "Lab"])
def test_node_names_stay_as_typed(load, name):
    network = load(with_doctor_named(name).encode("utf-16"))
    assert list(network.nodes) == ["triage", name, "lab", "xray"]
    assert network.nodes["triage"].routing == {name: 0.9}


def test_routing_finds_a_name_whose_accents_are_stored_differently(load):
    text = with_doctor_named("é").replace('"é" =', unicodedata.normalize("NFD", '"é" ='))
    assert load(text.encode()).nodes["lab"].routing == {"é": 1}


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1252", "Ärztin, Röntgen, crème, niño"),
        ("cp1251", "врач, регистратура"),
        ("cp1250", "łóżko, przyjęcie"),
        ("cp1253", "γιατρός, ταμείο"),
        ("cp1255", "רופא, קבלה"),
        ("cp850", "médecin, Röntgen"),
        ("mac_roman", "médecin, Röntgen"),
    ],
)
def test_a_code_page_is_guessed_from_a_few_names(tmp_path, page, names):
    (tmp_path / "names").write_bytes(names.encode(page))
    assert read_decoded(tmp_path / "names") == (names, page)


@pytest.mark.parametrize(("page", "name"), [("cp1250", "lékař"), ("cp932", "医師")])
def test_an_expected_name_settles_the_code_page(tmp_path, page, name):
    (tmp_path / "names").write_bytes(name.encode(page))
    assert read_decoded(tmp_path / "names", expected=[name]) == (name, page)


def test_a_name_keeps_one_spelling_in_a_file_of_two_encodings(tmp_path):
    (tmp_path / "names").write_bytes("café\n".encode("cp1252") + "café\n".encode())
    assert read_decoded(tmp_path / "names").text == "café\ncafé\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "this has none"),
        (bytes(range(256)) * 4, "binary data"),
        (gzip.compress(CLINIC.encode()), "gzip"),
        (b"PK\x03\x04", "workbook"),
        (rb"{\rtf1\ansi [nodes.q]}", "rich text"),
        (codecs.BOM_UTF8 + b"\n# caf\xe9\n", "line 2 is not valid utf-8"),
        (CLINIC.encode("utf-16")[:-1], "is not valid utf-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_text_file_is_named(load, data, cause):
    with pytest.raises(netsim.ModelError, match=cause):
        load(data)


def test_what_is_not_a_file_is_named(tmp_path):
    for path, cause in [(tmp_path / "x", "no such file"), (tmp_path, "folder"), (3, "path")]:
        with pytest.raises(netsim.ModelError, match=cause):
            netsim.load(path)
