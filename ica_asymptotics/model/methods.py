"""The estimators, by name."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..errors import InputError, quoted
from .specs import parse_spec

MethodLike = Any
"""A spec such as "sym2"."""

NAMES = ("def", "sym", "sym2")
_ALIASES = {"deflation": "def", "symmetric": "sym", "parallel": "sym"}


@dataclass(frozen=True)
class Method:
    name: str

    def __str__(self) -> str:
        return self.name


def as_method(value: MethodLike) -> Method:
    if isinstance(value, Method):
        return value
    if not isinstance(value, str):
        raise InputError(f"{quoted(value)} is not a method. Choose from {', '.join(NAMES)}.")
    return _from_text(value)


@lru_cache(maxsize=256)
def _from_text(text: str) -> Method:
    spec = parse_spec(text)
    name = spec.choose("method", [*NAMES, *_ALIASES])
    spec.bind(name, ())
    return Method(_ALIASES.get(name, name))
