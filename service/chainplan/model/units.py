"""What each number of the model measures, so that any part of it can be converted to another unit and origin."""

from collections.abc import Callable
from dataclasses import dataclass, is_dataclass, replace
from functools import cache
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

Model = TypeVar("Model")

Time = Annotated[float, lambda value, scale: scale.offset + value * scale.factor]
"""A point in time, counted from the problem's start."""
Duration = Annotated[float, lambda value, scale: value * scale.factor]
Rate = Annotated[float, lambda value, scale: value / scale.factor]
"""Money per time unit."""
Amount = Annotated[float, lambda value, _: value]
"""Money, a factor or anything else that does not depend on the time unit."""


@dataclass(frozen=True, slots=True)
class TimeScale:
    offset: float
    """The old origin, as a new time."""
    factor: float
    """New units per old unit."""

    def convert(self, value: Model) -> Model:
        """Takes a dataclass of the model, a tuple of them, or None."""
        if value is None or (self.offset, self.factor) == (0, 1):
            return value
        if isinstance(value, tuple):
            return tuple(map(self.convert, value))  # type: ignore[return-value]
        model: type = type(value)
        fields = ((name, getattr(value, name), convert) for name, convert in _converters(model).items())
        changes = {name: convert(old, self) for name, old, convert in fields if old is not None}
        return replace(value, **changes)  # type: ignore[type-var]


@cache
def _converters(model: type) -> dict[str, Callable[[Any, TimeScale], Any]]:
    """A plain `float` is refused, so that a new field cannot be left in the old unit by mistake."""
    converters = {}
    for name, declared in get_type_hints(model, include_extras=True).items():
        hint = declared
        while get_origin(hint) not in (None, Annotated):
            hint = get_args(hint)[0]
        if hint is float:
            raise TypeError(f"declare {model.__name__}.{name} as Time, Duration, Rate or Amount")
        if get_origin(hint) is Annotated:
            converters[name] = get_args(hint)[1]
        elif isinstance(hint, type) and is_dataclass(hint):
            _converters(hint)
            converters[name] = lambda value, scale: scale.convert(value)
    return converters
