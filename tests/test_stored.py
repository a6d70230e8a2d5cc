"""What the release wrote still opens, and means what it meant. Only public names are used, as modules may move."""

import dataclasses
import json
import pickle
import pickletools
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from helpers import fraction

import exactrisk as er

STORED = Path(__file__).parent / "stored" / "9874dcb"
RECORDED = json.loads((STORED / "recorded.json").read_text())
script = SimpleNamespace(**runpy.run_path(str(STORED / "write.py")))

# Some stored results are wide on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::exactrisk.PrecisionWarning")

# Sentences for people, which may be reworded.
PROSE = {"causes", "omitted", "tables"}


def stored(name):
    return pickle.loads((STORED / "pickles" / f"{name}.pickle").read_bytes())


def assert_same_number(then, now):
    """Two encodings of one number: the intervals meet, and no digit was lost."""
    assert now.keys() >= then.keys() and now["digits"] >= then["digits"]
    assert now.get("exact") == then.get("exact")
    if "inf" in then["value"]:
        assert {key: now[key] for key in then} == then
        return
    assert fraction(now["lower"]) <= fraction(then["upper"])
    assert fraction(then["lower"]) <= fraction(now["upper"])
    if then["digits"]:
        unit = abs(fraction(then["value"])) / 10 ** (then["digits"] - 1)
        assert abs(fraction(now["value"]) - fraction(then["value"])) <= 2 * unit


def plain(item):
    """A result as JSON would hold it. Every field of today's class must be there."""
    if isinstance(item, er.Value):
        return item.as_dict() | {"kind": item.kind}
    if dataclasses.is_dataclass(item):
        return {field.name: plain(getattr(item, field.name)) for field in dataclasses.fields(item)}
    if hasattr(item, "_asdict"):
        return plain(item._asdict())
    if isinstance(item, dict):
        return {key: plain(part) for key, part in item.items()}
    return [plain(part) for part in item] if isinstance(item, list | tuple) else item


def assert_same_meaning(then, now):
    """Keys may be added, and so may the methods of a comparison."""
    assert type(now) is type(then)
    if isinstance(then, dict) and {"lower", "upper", "digits"} <= then.keys():
        assert_same_number(then, now)
        assert now.get("kind") == then.get("kind")
    elif isinstance(then, dict):
        assert now.keys() >= then.keys()
        for key, part in then.items():
            if key in PROSE:
                assert type(now[key]) is type(part)
            else:
                assert_same_meaning(part, now[key])
    elif isinstance(then, list):
        if methods := {row["method"] for row in then if isinstance(row, dict) and "method" in row}:
            now = [row for row in now if row["method"] in methods]
        for old, new in zip(then, now, strict=True):
            assert_same_meaning(old, new)
    else:
        assert now == then


def test_every_class_that_the_release_exports_has_a_pickle():
    assert {path.stem for path in (STORED / "pickles").iterdir()} == set(script.RECIPES)
    found = {type(stored(name)) for name in script.RECIPES}
    assert len(RECORDED["classes"]) == 48
    assert [name for name in RECORDED["classes"] if getattr(er, name) not in found] == []


@pytest.mark.parametrize("name", script.MODELS)
def test_models(name):
    model, fresh = stored(name), script.MODELS[name]()
    assert isinstance(model, er.Model) and type(model) is type(fresh)
    assert model == fresh and hash(model) == hash(fresh) and repr(model) == repr(fresh)
    assert pickle.loads(pickle.dumps(model)) == fresh
    assert_same_meaning(RECORDED["answers"][name], script.ends(script.answers(model)))


@pytest.mark.parametrize("name", script.SYMBOLIC_MODELS)
def test_symbolic_models(name):
    model, fresh = stored(name), script.SYMBOLIC_MODELS[name]()
    assert model == fresh and hash(model) == hash(fresh)
    assert model.mean() == fresh.mean() and model.mean().free_symbols


@pytest.mark.parametrize("name", script.VALUES)
def test_values(name):
    then, now = stored(name), script.VALUES[name]()
    assert type(then) is type(now) and str(then) == RECORDED["texts"][name]
    assert pickle.loads(pickle.dumps(then)) == then
    pairs = zip(then, now, strict=True) if isinstance(then, er.Values) else [(then, now)]
    for old, new in pairs:
        assert_same_meaning(plain(old), plain(new))
        assert old.exact is None or old == new


def our_modules_in(data):
    """Every protocol writes a module as text: alone, or before a space and the name."""
    texts = [argument for _, argument, _ in pickletools.genops(data) if isinstance(argument, str)]
    return {text.split()[0] for text in texts if text.startswith("exactrisk")}


def test_the_modules_in_a_pickle_are_seen():
    assert "exactrisk.models.poisson" in our_modules_in((STORED / "pickles" / "Poisson.pickle").read_bytes())


@pytest.mark.parametrize("name", [*script.MODELS, *script.SYMBOLIC_MODELS, *script.VALUES])
def test_new_pickles_name_no_internal_module(name):
    item = stored(name)
    if name in script.MODELS:
        # What the routes keep from a query must stay out of the pickle.
        script.answers(item)
    for protocol in (2, pickle.HIGHEST_PROTOCOL):
        data = pickle.dumps(item, protocol)
        assert our_modules_in(data) == {"exactrisk"} and pickle.loads(data) == item


@pytest.mark.parametrize("name", script.FORMULAS)
def test_formulas(name):
    """Today's formula may state more conditions, so the two need not be equal."""
    then, now = stored(name), script.FORMULAS[name]()
    assert type(then) is type(now) is er.symbolic.Formula and plain(then).keys() == plain(now).keys()
    assert str(then.expression) == RECORDED["expressions"][name]
    assert (then.name, then.kind, then.model) == (now.name, now.kind, now.model)
    assert all(then.export(target) for target in ("text", "latex", "python", "r", "c", "excel"))


@pytest.mark.parametrize("name", script.RESULTS)
def test_results(name):
    then, now = stored(name), script.RESULTS[name]()
    assert type(then) is type(now) and str(then) and bool(then) == bool(now)
    assert_same_meaning(plain(then), plain(now))


@pytest.mark.parametrize("name", script.ERRORS)
def test_errors(name):
    assert type(stored(name)) is getattr(er, name) and str(stored(name)) == "an invented message"


@pytest.mark.parametrize("name", script.COMMANDS)
def test_json(name, cli, monkeypatch):
    monkeypatch.chdir(STORED / "inputs")
    then = json.loads((STORED / "json" / f"{name}.json").read_text())
    assert then["format"] == 1 and then["rows"]
    assert_same_meaning(then, json.loads(cli(*script.COMMANDS[name], "--format", "json").out))
