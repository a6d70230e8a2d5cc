"""The checker of imports, on small packages that break the rules in each way."""

import pytest
from import_graph import Package, find_circle, upward_imports

LAYERS = [["shop"], ["shop.low.core"], ["shop.low"], ["shop.high"], ["shop.names"]]
FILES = {
    "__init__": "VERSION = 1\ndef restore(): ...",
    "names": "",
    "low/__init__": "",
    "low/core/__init__": "",
    "low/core/base": "",
    "low/a": "",
    "low/b": "",
    "high/__init__": "",
    "high/top": "",
}


@pytest.fixture
def shop(tmp_path):
    def build(changes):
        for name, source in (FILES | changes).items():
            path = tmp_path / "shop" / f"{name}.py"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(source)
        return Package(tmp_path / "shop", lazy="shop.names")

    return build


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("import shop.high.top", "shop.high.top"),
        ("import os, shop.high.top as top", "shop.high.top"),
        ("from shop import high", "shop.high"),
        ("from shop import VERSION, high as other", "shop.high"),
        ("from shop.high import top", "shop.high.top"),
        ("from shop.high import thing", "shop.high"),
        ("from shop.high.top import *", "shop.high.top"),
        ("from .. import high", "shop.high"),
        ("from ..high.top import thing", "shop.high.top"),
        ("def f():\n    from shop.high import top", "shop.high.top"),
        ("class C:\n    def f(self):\n        import shop.high.top", "shop.high.top"),
        ("if TYPE_CHECKING:\n    from shop.high.top import Thing", "shop.high.top"),
        ("try:\n    pass\nexcept OSError:\n    import shop.high", "shop.high"),
        ("from shop import Exported", "shop.names"),
        ("from shop import *", "shop.names"),
        ("import shop", "shop.names"),
    ],
)
def test_every_form_of_an_upward_import_is_seen(shop, source, target):
    assert ("shop.low.a", target) in upward_imports(shop({"low/a": source}).graph(), LAYERS)


def test_a_relative_import_in_an_init_starts_from_its_own_folder(shop):
    graph = shop({"low/core/__init__": "from . import base\nfrom .. import a"}).graph()
    assert graph["shop.low.core"] == {"shop.low.core.base", "shop.low.a"}


def test_the_order_inside_a_folder_counts(shop):
    graph = shop({"low/core/base": "from shop.low import a", "low/b": "from .core import base"}).graph()
    assert upward_imports(graph, LAYERS) == [("shop.low.core.base", "shop.low.a")]


def test_a_package_that_keeps_the_rules_passes(shop):
    package = shop(
        {
            "names": "from shop.high.top import Exported",
            "high/__init__": "from shop.high import top",
            "high/top": "import shopping.high\nfrom shop.low import a, b",
            "low/a": "from shop import VERSION, restore\nfrom . import b",
            "low/b": "'import shop.high'  # import shop.high",
        }
    )
    graph = package.graph()
    assert graph["shop.low.a"] == {"shop", "shop.low.b"}
    assert (upward_imports(graph, LAYERS), find_circle(graph), package.loading_by_name()) == ([], None, set())


def test_a_new_folder_must_be_given_a_place(shop):
    with pytest.raises(LookupError, match=r"shop\.new has no place"):
        upward_imports(shop({"new/__init__": ""}).graph(), LAYERS)


@pytest.mark.parametrize(
    ("changes", "members"),
    [
        ({"low/a": "from . import b", "low/b": "def f():\n    from . import a"}, "low.a low.b"),
        ({"low/a": "import shop.low.b", "low/b": "if TYPE_CHECKING:\n    from .a import A"}, "low.a low.b"),
        ({"low/__init__": "from .a import A", "low/a": "from shop.low import A"}, "low low.a"),
        ({"names": "from .low import a", "low/a": "from shop import Exported"}, "low.a names"),
        # On the way to `top`, its folder's `__init__` runs.
        ({"low/a": "import shop.high.top", "high/__init__": "import shop.low.a"}, "high low.a"),
        (
            {
                "low/a": "from . import b",
                "low/b": "from ..high import top",
                "high/top": "from ..low import a",
            },
            "high.top low.a low.b",
        ),
    ],
)
def test_circles_are_found(shop, changes, members):
    graph = shop(changes).graph()
    circle = find_circle(graph)
    assert sorted(circle[1:]) == [f"shop.{name}" for name in members.split()]
    assert all(circle[i + 1] in graph[circle[i]] for i in range(len(circle) - 1))


@pytest.mark.parametrize(
    "source",
    [
        "import importlib\nimportlib.import_module('shop.high')",
        "from importlib import import_module as load",
        "__import__('shop.high')",
    ],
)
def test_loading_by_name_is_seen(shop, source):
    assert shop({"low/a": source}).loading_by_name() == {"shop.low.a"}
