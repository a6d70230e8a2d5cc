"""From the text that names a model to the model."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache

from exactrisk.errors import InputError
from exactrisk.io.expression import Names, Unknown, evaluate
from exactrisk.models.combinators.affine import Affine
from exactrisk.models.combinators.compound import Compound
from exactrisk.models.combinators.discretize import Discretize
from exactrisk.models.combinators.examples import EXAMPLES, example
from exactrisk.models.combinators.layer import Layer
from exactrisk.models.combinators.mixture import Mixture
from exactrisk.models.combinators.portfolio import ClaimCount, Portfolio
from exactrisk.models.combinators.sum import Sum
from exactrisk.models.combinators.zero_modified import ZeroModified, ZeroTruncated
from exactrisk.models.core.model import Model
from exactrisk.models.families.listing import FAMILIES
from exactrisk.numbers.exact import shorten

_CONSTRUCTORS: tuple[Callable[..., Model], ...] = (
    *FAMILIES.values(),
    *(ZeroModified, ZeroTruncated, Portfolio, ClaimCount, example),
    *(Compound, Sum, Mixture, Affine, Layer, Discretize),
)
_USUAL = {constructor.__name__: constructor for constructor in _CONSTRUCTORS}


@cache
def _all_constructors() -> dict[str, Callable[..., Model]]:
    """Most commands need none of the further ones, and start sooner without their modules."""
    from exactrisk.io.readers import read_distribution, read_events, read_losses, read_portfolio
    from exactrisk.theory.approximations import DePril, Hipp, Kornya
    from exactrisk.theory.asymptotics import Asymptotic
    from exactrisk.theory.moment_approximations import NormalApproximation, NormalPower, TranslatedGamma
    from exactrisk.theory.ruin import MaximalLoss
    from exactrisk.theory.twisted import Twisted

    further: tuple[Callable[..., Model], ...] = (
        *(MaximalLoss, Twisted, DePril, Kornya, Hipp),
        *(NormalApproximation, NormalPower, TranslatedGamma, Asymptotic),
        *(read_portfolio, read_events, read_losses, read_distribution),
    )
    return _USUAL | {constructor.__name__: constructor for constructor in further}


class _Constructors(Mapping[str, Callable[..., Model]]):
    """All that an expression may call, by name."""

    def __getitem__(self, name: str) -> Callable[..., Model]:
        return _USUAL.get(name) or _all_constructors()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(_all_constructors())

    def __len__(self) -> int:
        return len(_all_constructors())


NAMES: Names = _Constructors()


def read_expression(text: str, unknown: Unknown | None = None) -> Model:
    if not isinstance(text, str) or not text.strip():
        raise InputError("the model is missing: give an expression, such as Poisson(10)")
    if not isinstance(model := evaluate(text, NAMES, unknown), Model):
        raise InputError(f"{shorten(text)!r} is not a model; a model looks like Poisson(10)")
    return model


def parse_model(text: str) -> Model:
    """The model that an expression spells. The text is never executed, and its numbers are exact.

    >>> parse_model("Compound(Poisson(10), Discrete({1: 1/3, 2: 2/3}))").mean().exact
    mpq(50,3)
    """
    return read_expression(text)


def names_a_file(text: str) -> bool:
    """Whether a command's MODEL is a path, and not an example or an expression."""
    if text in EXAMPLES:
        return False
    return (
        text == "-"
        or os.path.exists(text)
        or ("(" not in text and bool(re.search(r"[/\\][^\d\s]|\.[A-Za-z]\w*$", text)))
    )
