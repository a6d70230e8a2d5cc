"""Models made from other models by changing a part."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from exactrisk.models.core.model import Model
from exactrisk.numbers.exact import is_symbolic


def _variants_of_argument(value: Any, others: Callable[[Model], Iterable[Model]]) -> Iterator[Any]:
    if isinstance(value, Model):
        yield from variants(value, others)
    elif isinstance(value, list | tuple):
        for i, item in enumerate(value):
            if isinstance(item, Model | tuple):
                yield from (
                    type(value)([*value[:i], new, *value[i + 1 :]])
                    for new in _variants_of_argument(item, others)
                )


def variants(model: Model, others: Callable[[Model], Iterable[Model]]) -> Iterator[Model]:
    """The model with one part, at any depth, replaced by each of its `others`."""
    yield from others(model)
    if model._depth > 1:
        positional, keywords = model._constructor_arguments()
        kind: Any = type(model)
        yield from (kind(*changed, **keywords) for changed in _variants_of_argument(positional, others))
        for name, value in keywords.items():
            yield from (
                kind(*positional, **keywords | {name: changed})
                for changed in _variants_of_argument(value, others)
            )


def _with_symbols_changed(value: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, Model):
        return with_parameters(value, change)
    if isinstance(value, dict):
        return [
            (_with_symbols_changed(key, change), _with_symbols_changed(item, change))
            for key, item in value.items()
        ]
    if isinstance(value, list | tuple):
        return type(value)(_with_symbols_changed(item, change) for item in value)
    return change(value) if is_symbolic(value) else value


def with_parameters(model: Model, change: Callable[[Any], Any]) -> Model:
    """The model built again, and so checked again, with each symbolic parameter changed."""
    if not model._symbols:
        return model
    positional, keywords = model._constructor_arguments()
    kind: Any = type(model)
    rebuilt: Model = kind(
        *_with_symbols_changed(positional, change),
        **{name: _with_symbols_changed(item, change) for name, item in keywords.items()},
    )
    return rebuilt


def all_parts(value: Any) -> Iterator[Model]:
    """The model and every model inside it."""
    if isinstance(value, Model):
        yield value
        if value._depth > 1:
            positional, keywords = value._constructor_arguments()
            yield from all_parts([*positional, *keywords.values()])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from all_parts(item)


def admissible(model: Model) -> list[Any]:
    """The SymPy relations under which the constructors would accept numbers for the model's symbols."""
    return list(model._conditions)
