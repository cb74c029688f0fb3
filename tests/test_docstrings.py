"""Every public function, class and method says what it does, and what each parameter is."""

import inspect

import pytest
from numpydoc.docscrape import NumpyDocString

import detectors
import detectors.fluid
import netsim


def public_callables():
    modules = {"netsim": netsim, "detectors": detectors}
    found = {
        f"{prefix}.{name}": getattr(module, name)
        for prefix, module in modules.items()
        for name in module.__all__
    }
    for module in (netsim.plots, netsim.topologies, netsim.examples, detectors.fluid):
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__]
        for name in getattr(module, "__all__", own):
            found[f"{module.__name__}.{name}"] = getattr(module, name)
    for name, thing in list(found.items()):
        if inspect.isclass(thing):
            for method, member in inspect.getmembers(thing, inspect.isroutine):
                if (getattr(member, "__module__", None) or "").startswith(tuple(modules)):
                    found[f"{name}.{method}"] = member
    return {name: thing for name, thing in found.items() if callable(thing) and "._" not in name}


def faults_of(thing):
    text = inspect.getdoc(thing)
    if not text:
        return ["no docstring"]
    entries = NumpyDocString(text)["Parameters"]
    described = {name.strip("* ") for e in entries if e.desc for name in e.name.split(",")}
    try:
        parameters = dict(inspect.signature(thing).parameters)
    except ValueError:  # An exception that takes what its base class takes.
        return []
    parameters.pop("self", None)
    hidden = [p for p in parameters.values() if p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    return [
        *(f"{name} is not described" for name in parameters.keys() - described),
        *(f"{name} is no parameter" for name in described - parameters.keys()),
        *(f"{each} hides the signature" for each in hidden),
    ]


def test_every_public_parameter_is_described():
    public = public_callables()
    assert {"netsim.simulate", "netsim.Result.save", "netsim.plots.path"} <= public.keys()
    assert {name: faults for name, each in public.items() if (faults := faults_of(each))} == {}


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (None, "no docstring"),
        ("Do it.", "size is not described"),
        ("Do it.\n\nParameters\n----------\nsize, shape : int\n    Both.", "shape is no parameter"),
    ],
)
def test_the_check_finds_faults(text, fault):
    def function(size): ...

    function.__doc__ = text
    assert faults_of(function) == [fault]
