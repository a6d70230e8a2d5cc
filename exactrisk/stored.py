"""Pickles. They name one function, `exactrisk._restore`, and things by their public names, so modules may move."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# What a pickle may name besides the exported classes, with its module today.
_UNEXPORTED = {
    "Enclosed": "models.combinators.enclosed",
    "restore_model": "models.core.law",
    "restore_value": "numbers.value",
    "restore_values": "numbers.array",
}

# The modules under exactrisk.models that the pickles of release 9874dcb name.
_OLD_MODULES = (
    "affine binomial cauchy compound discrete discretize enclosed extremal gamma law layer logarithmic lognormal "
    "mixture negative_binomial normal pareto poisson portfolio sum uniform weibull zero_modified"
).split()


def find(name: str) -> Any:
    """What a stored name stands for. Raises `AttributeError` if nothing."""
    return getattr(import_module(f"exactrisk.{_UNEXPORTED.get(name, '_public')}"), name)


def stored_name(kind: type) -> str | type:
    """The name of a class, or the class itself if it has none that lasts, like one that a user derived."""
    try:
        return kind.__name__ if find(kind.__name__) is kind else kind
    except AttributeError:
        return kind


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return find(name)


def keep_old_paths() -> None:
    for name in _OLD_MODULES:
        sys.modules[f"exactrisk.models.{name}"] = _OldModule(f"exactrisk.models.{name}")
