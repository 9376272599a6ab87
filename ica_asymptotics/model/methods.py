"""The estimators by name. Each is its estimating equation."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import sympy as sp

from ..errors import InputError, quoted
from ..nonlinearities import Nonlinearity, as_nonlinearity
from ..parsing.equations import Equation
from ..parsing.specs import Spec, parse_spec, show

MethodLike = Any
"""A spec such as "sym2" or "cumulants(0.8)", or an ``Equation``."""


def _balance(side: str) -> str:
    """The equation that one side keeps its value when j and l change places."""
    return f"{side.format(a='yj', b='yl')} = {side.format(a='yl', b='yj')}"


def _cumulant(a: str, b: str) -> str:
    """The fourth cross-cumulant of a, b, yk and ym."""
    return f"(E({a}*{b}*yk*ym) - E({a}*{b})*E(yk*ym) - E({a}*yk)*E({b}*ym) - E({a}*ym)*E({b}*yk))"


_DEFLATION = "E(g(yj)*yl)"
_D = "(E(g({a})*{a}) - E(dg({a})))"
_V = "(E(g({a})^2) - E(g({a}))^2 - E(g({a})*{a})^2)"
_JADE = f"sum({_cumulant('yj', 'yl')}*({_cumulant('yj', 'yj')} - {_cumulant('yl', 'yl')}))"

EQUATIONS = {
    "def": _DEFLATION,
    "sym": _balance("sign(E(G({a})))*E(g({a})*{b})"),
    "sym2": _balance("E(G({a}))*E(g({a})*{b})"),
    "optimal": _balance(f"{_D}/(2*{_V} + {_D}^2)*E(g({{a}})*{{b}})"),
    "reloaded": _DEFLATION,
    "adaptive": _DEFLATION,
    "jade": _JADE,
    "kjade": _JADE,
    "fobi": "sum(E(yj*yl*yk^2))",
    "cumulants": _balance("3*(W)*E({a}^3)*E({a}^2*{b}) + 4*(1 - (W))*(E({a}^4) - 3)*E({a}^3*{b})"),
}
IN_TURN = ("def", "reloaded", "adaptive")
"""The methods that extract one component after another."""
WITHOUT_G = ("adaptive", "jade", "kjade", "fobi", "cumulants")

ADAPTIVE_CANDIDATES = (
    "pow3",
    "tanh",
    "gaus",
    "lt(0.6)",
    "rt(0.6)",
    *(f"bt({k / 5:g})" for k in range(9)),
)
_ALIASES = {"deflation": "def", "symmetric": "sym", "parallel": "sym"}


@dataclass(frozen=True)
class Method:
    name: str
    """One of ``EQUATIONS``, or "equation" for a user's."""
    label: str
    parameter: Any = None
    """The k of kjade, the w of cumulants, the candidates of adaptive, or the user's equation."""

    def __str__(self) -> str:
        return self.label

    @property
    def equation(self) -> Equation:
        if self.name == "equation":
            return self.parameter
        return _equation(EQUATIONS[self.name].replace("W", str(self.parameter)), self.label)

    @property
    def takes_g(self) -> bool:
        return self.parameter.takes_g if self.name == "equation" else self.name not in WITHOUT_G


_equation = lru_cache(maxsize=64)(Equation)


def as_method(value: MethodLike) -> Method:
    if isinstance(value, Method):
        return value
    if isinstance(value, str) and "E(" in value.replace(" ", "") and "yj" in value:
        value = Equation(value)
    if isinstance(value, Equation):
        return Method("equation", str(value), value)
    if not isinstance(value, str):
        raise InputError(
            f"{quoted(value)} is not a method. Give an Equation, or one of {', '.join(EQUATIONS)}."
        )
    return _from_text(value)


def as_methods(values: Any) -> list[Method]:
    """Several methods, or one by itself, without repeats."""
    methods = [
        as_method(value) for value in (values if isinstance(values, list | tuple) else [values])
    ]
    if not methods:
        raise InputError("Give at least one method.")
    return list(dict.fromkeys(methods))


@lru_cache(maxsize=256)
def _from_text(text: str) -> Method:
    spec = parse_spec(text.lower().replace("k-jade", "kjade") if "-jade" in text.lower() else text)
    name = spec.choose("method", [*EQUATIONS, *_ALIASES])
    name = _ALIASES.get(name, name)
    if name == "adaptive":
        return Method(name, " ".join(text.split()) if spec.args else name, _candidates(spec))
    if name == "kjade":
        k = spec.number(nodes[0]) if (nodes := spec.bind(name, ["k"], optional=1)) else sp.S.One
        if not (k.is_Integer and k >= 1):
            raise spec.misuse("kjade(k), with a whole number k of at least 1")
        return Method(name, f"kjade({k})", int(k))
    if name == "cumulants":
        w = spec.number(spec.bind(name, ["w"])[0])
        if not (w.is_Rational and 0 <= w <= 1):
            raise spec.misuse("cumulants(w), with a number w from 0 to 1")
        return Method(name, f"cumulants({show(w)})", w)
    spec.bind(name, ())
    return Method(name, name)


def _candidates(spec: Spec) -> tuple[Nonlinearity, ...]:
    if spec.keywords:
        raise spec.misuse("adaptive, or adaptive(tanh, pow3, bt(0.6)) with your own candidates")
    nodes = [item for node in spec.args for item in getattr(node, "elts", [node])]
    return tuple(map(as_nonlinearity, [spec.inner(node) for node in nodes] or ADAPTIVE_CANDIDATES))
