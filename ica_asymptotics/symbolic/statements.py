"""The language of claims: from a user's formula to an expression in moment symbols."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from ..errors import InputError, quoted, unknown_name
from ..model import equations
from ..model.equations import YJ, YK, YL, YM, Abstract, E, P, Total
from ..model.formulas import Vocabulary, X, parse_formula
from ..model.methods import EQUATIONS, Method, as_method
from .algebra import (
    LABELS,
    LARGEST_FORMULA,
    MOMENTS,
    Z,
    expect,
    moment,
    relabel,
    require_small,
    score,
    symbol,
)
from .derivation import JJ, JL, LJ
from .influence import Expansion, expand
from .linearise import CENTRED, DELTA, MEAN, Y, linearise, written_out
from .simplify import with_signs

_OWN = ("beta", "nu", "mu", "sigma2", "lambda", "delta", "tau", "s", "I")

DERIVED: dict[str, Callable[[Expansion], sp.Expr]] = {
    "asv": lambda e: e.variance(JL),
    "asv_reverse": lambda e: e.variance(LJ),
    "asv_diagonal": lambda e: e.variance(JJ),
    "total": lambda e: e.variance(JL) + e.variance(LJ),
    "covariance": lambda e: e.covariance(JL, LJ),
    "covariance_diagonal": lambda e: e.covariance(JJ, JL),
    "covariance_row": lambda e: e.covariance(JL, ("j", "k")),
    "influence": lambda e: e.influence(JL),
    "influence_reverse": lambda e: e.influence(LJ),
    "influence_diagonal": lambda e: e.influence(JJ),
}
"""What the engine derives for a method, by the name that a claim knows it by."""
_OF_METHOD = re.compile(f"({'|'.join(DERIVED)})(?:_({'|'.join(set(EQUATIONS) - {'cumulants'})}))?")


class linear(sp.Function):
    """The first-order term of an expression in sample means, before whitening."""

    nargs = 1
    is_number = False


class coefficient(sp.Function):
    """The coefficient of a variable in a linear expression."""

    nargs = 2
    is_number = False

    @classmethod
    def eval(cls, body: sp.Expr, variable: sp.Expr) -> None:
        if variable not in (*DELTA.values(), *MEAN.values()):
            raise InputError(
                "The second argument of coefficient is one such as Delta_jl or mean_j."
            )


_VARIABLES = (
    {str(y): y for y in (YJ, YL, YK, YM, P)}
    | {f"z{a}": Z[a] for a in "jlk"}
    | {f"x{a}": CENTRED[a] for a in "jlk"}
    | {f"mean_{a}": MEAN[a] for a in "jlk"}
    | {f"Delta_{a}{b}": DELTA[a, b] for a in "jlk" for b in "jlk"}
)
_FUNCTIONS = equations.FUNCTIONS | {"score": score, "linear": linear, "coefficient": coefficient}


def alpha(label: str) -> sp.Expr:
    sigma2, lambda_, delta = (symbol(name, label) for name in ("sigma2", "lambda", "delta"))
    return (sigma2 - lambda_**2) / (lambda_ - delta) ** 2


def _name(name: str, definitions: Mapping[str, sp.Expr]) -> sp.Expr:
    if name in definitions:
        return definitions[name]
    stem, _, label = name.rpartition("_")
    if label in ("j", "l", "k"):
        if f"{stem}_j" in definitions:
            return _for_component(definitions[f"{stem}_j"], label)
        if stem in _OWN:
            return symbol(stem, label)
        if re.fullmatch(r"m\d\d?", stem):
            return moment(label, X ** int(stem[1:]))
        if stem == "alpha":
            return sp.Symbol(name, nonnegative=True)
    if _OF_METHOD.fullmatch(name):
        return sp.Symbol(name, nonnegative=name.startswith(("asv", "total")) or None)
    names = [f"{own}_{a}" for own in (*_OWN, "alpha", "m3", "m6") for a in "jl"]
    raise unknown_name("name", name, [*names, *definitions, *DERIVED, "p"])


def _for_component(expr: sp.Expr, label: str) -> sp.Expr:
    alphas = {sp.Symbol("alpha_j", nonnegative=True): sp.Symbol(f"alpha_{label}", nonnegative=True)}
    return relabel(expr, {"j": label}).xreplace(alphas)


def parse(text: str, definitions: Mapping[str, sp.Expr] | None = None) -> sp.Expr:
    """A formula with its means, sums and derived quantities still unevaluated."""
    if isinstance(text, int | float | sp.Expr) and not isinstance(text, bool):
        text = str(text)
    if not isinstance(text, str):
        raise InputError(f"A formula is text, such as 'alpha_j + 1', not {quoted(text)}.")
    expr = parse_formula(
        text, Vocabulary(_VARIABLES, _FUNCTIONS, lambda name: _name(name, definitions or {}))
    )
    require_small(expr, LARGEST_FORMULA)
    if any(not f.free_symbols <= set(_VARIABLES.values()) for f in expr.atoms(Abstract)):
        raise InputError(f"In {quoted(text)}, apply G, g and dg to a component, such as zj.")
    return expr


@dataclass(frozen=True)
class Statement:
    """Some formulas that are read with one method in mind."""

    formulas: tuple[sp.Expr, ...]
    method: Method | None = field(default=None)

    @cached_property
    def derived(self) -> dict[sp.Symbol, tuple[str, Method]]:
        """The quantities to be derived, each with its method."""
        found = {}
        for s in set().union(*(formula.free_symbols for formula in self.formulas)):
            if match := _OF_METHOD.fullmatch(s.name):
                method = as_method(match[2]) if match[2] else self.method
                if method is None:
                    raise InputError(f"{s} needs a method or an equation.")
                found[s] = match[1], method
        return found

    @property
    def depends_on_p(self) -> bool:
        of_methods = any(method.equation.depends_on_p for _, method in self.derived.values())
        return of_methods or any(formula.has(P, Total) for formula in self.formulas)

    @property
    def least_p(self) -> int:
        free = set().union(
            *(f.replace(Total, lambda _: sp.Dummy()).free_symbols for f in self.formulas)
        )
        names_k = any(s.name.endswith("k") or s.name.startswith("covariance_row") for s in free)
        return 3 if names_k else 2

    def at(self, p: int) -> list[sp.Expr]:
        """The formulas for ``p`` components, in moment symbols and observations alone."""
        values = {
            s: DERIVED[name](expand(method.equation, p))
            for s, (name, method) in self.derived.items()
        }
        return [with_signs(evaluated(formula.xreplace(values), p)) for formula in self.formulas]


def evaluated(expr: sp.Expr, p: int) -> sp.Expr:
    def first_order(body: sp.Expr) -> sp.Expr:
        return linearise(written_out(body, p)).first_order(p)

    def total(body: sp.Expr) -> sp.Expr:
        return sp.Add(*(relabel(body, {"k": label}) for label in LABELS[:p]))

    alphas = {s: alpha(s.name[-1]) for s in expr.free_symbols if s.name.startswith("alpha_")}
    expr = expr.xreplace(alphas).replace(linear, first_order)
    at_truth = {YJ: Z["j"], YL: Z["l"], YK: Z["k"]} | {
        v[a]: Z[a] for v in (Y, CENTRED) for a in LABELS
    }
    expr = expr.xreplace(at_truth | {P: sp.Integer(p)}).replace(E, _mean).replace(Total, total)
    if expr.has(YM):
        raise InputError("ym can stand only inside linear(...).")
    return expr.replace(coefficient, lambda body, s: body.diff(s))


def _mean(body: sp.Expr) -> sp.Expr:
    require_small(body)
    if body.has(Total):
        raise InputError(f"In E({quoted(body)}), put the sum outside the mean.")
    return expect(body)


def is_plainly_non_negative(expr: sp.Expr) -> bool:
    """Whether ``expr`` is built from squares, variances and means of squares."""
    if isinstance(expr, E | Total):
        return is_plainly_non_negative(expr.args[0])
    if expr.is_Add or expr.is_Mul:
        return all(map(is_plainly_non_negative, expr.args))
    if expr.is_Pow:
        return bool(expr.exp.is_even) or is_plainly_non_negative(expr.base)
    if expr in MOMENTS:
        return MOMENTS[expr].name == "sigma2" or (
            MOMENTS[expr].h is not None and is_plainly_non_negative(MOMENTS[expr].h)
        )
    return bool(expr.is_nonnegative)
