"""From a syntax tree to a SymPy expression, against a whitelist."""

import ast
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from ..errors import InputError, quoted, unknown_name
from . import syntax

X = sp.Symbol("x", real=True)
"""The variable of every density, contrast and integrand."""

MAX_MAGNITUDE = 3_000
"""A constant inside a formula lies between 10 to the power of minus and plus this."""
MAX_EXPONENT = 10_000

FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    name: getattr(sp, name)
    for name in (
        *("exp", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
        *("asinh", "acosh", "atanh", "erf", "erfc", "gamma", "sign"),
    )
} | {
    "sqrt": lambda u: sp.sqrt(u),
    "log": lambda u: sp.log(u),
    "ln": lambda u: sp.log(u),
    "abs": lambda u: sp.Abs(u),
    "sgn": sp.sign,
    "arcsin": sp.asin,
    "arccos": sp.acos,
    "arctan": sp.atan,
    "sech": lambda u: 1 / sp.cosh(u),
    "heaviside": lambda u: (1 + sp.sign(u)) / 2,
    "max": lambda u, v: sp.Max(u, v),
    "min": lambda u, v: sp.Min(u, v),
    "besselk": sp.besselk,
    "besseli": sp.besseli,
}
FUNCTIONS |= {name.capitalize(): function for name, function in FUNCTIONS.items()}
CONSTANTS = {"pi": sp.pi, "e": sp.E}


def parameter(name: str) -> sp.Symbol:
    """The symbol for a shape that is given by name. Such shapes are positive."""
    return sp.Symbol(name, positive=True)


class Step(NamedTuple):
    """A name, a call or a power as it was typed, before SymPy could cancel it. A division is a
    power of -1."""

    head: str | Callable[..., sp.Expr]
    args: tuple[sp.Expr, ...]
    within: frozenset[str]
    """The functions whose brackets it stands in."""


@dataclass(frozen=True)
class Vocabulary:
    """What the names in one kind of formula stand for, beside the elementary functions.

    ``other`` gives the meaning of a name that is not listed; without it such a name is refused.
    ``on_step`` is told of each step.
    """

    names: Mapping[str, sp.Expr] = field(default_factory=dict)
    functions: Mapping[str, Callable[..., sp.Expr]] = field(default_factory=dict)
    other: Callable[[str], sp.Expr] | None = None
    on_step: Callable[[Step], None] | None = None


IN_X = Vocabulary({"x": X}, other=parameter)


def parse_formula(text: str, vocabulary: Vocabulary = IN_X) -> sp.Expr:
    """Read a formula as a mathematician means it.

    >>> parse_formula("2x e^-x + ln|x|")
    2*x*exp(-x) + log(Abs(x))
    """
    functions = {*FUNCTIONS, *vocabulary.functions}
    tokens = syntax.tokenize(text, syntax.MAX_FORMULA_LENGTH)
    for token, following in pairwise(tokens):
        if token.kind != "name" or token.text in vocabulary.names or token.text in CONSTANTS:
            continue
        if following.text == "(" and token.text not in functions and len(token.text) > 1:
            _require_factor(token.text, vocabulary, functions)
        if following.kind != "operator" and token.text in functions - {"gamma", "Gamma"}:
            raise InputError(f"In {quoted(text)}, put brackets round the argument of {token.text}.")
    return build(syntax.parse(text, tokens, functions), vocabulary, text)


def _require_factor(name: str, vocabulary: Vocabulary, functions: set[str]) -> None:
    """A word before a bracket is a mistyped function, unless the vocabulary knows it."""
    if vocabulary.other in (None, parameter):
        raise unknown_name(
            "function", name, sorted(functions - set(map(str.capitalize, FUNCTIONS)))
        )
    assert vocabulary.other is not None
    vocabulary.other(name)


def build(tree: ast.expr, vocabulary: Vocabulary, text: str) -> sp.Expr:
    """The expression for ``tree``, which was read from ``text``."""
    try:
        return _Builder(vocabulary, text).build(tree, 0)
    except InputError:
        raise
    except (ValueError, TypeError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{quoted(text)} is not a real-valued formula: {error}") from None


@dataclass(frozen=True)
class _Builder:
    vocabulary: Vocabulary
    text: str
    within: frozenset[str] = frozenset()

    def tell(self, head: str | Callable[..., sp.Expr], *args: sp.Expr) -> None:
        if self.vocabulary.on_step is not None:
            self.vocabulary.on_step(Step(head, args, self.within))

    def refuse(self, cause: str) -> InputError:
        return InputError(f"Cannot use {quoted(self.text)}: {cause}.")

    def build(self, node: ast.expr, depth: int) -> sp.Expr:
        if depth > syntax.MAX_NESTING:
            raise self.refuse(f"it nests powers and functions more than {syntax.MAX_NESTING} deep")
        match node:
            case ast.Constant(value=Fraction() as number):
                return sp.Rational(number.numerator, number.denominator)
            case ast.Name(id=name):
                value = self.name(name)
                self.tell(name, value)
                return value
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign):
                operand = self.build(node.operand, depth)
                return -operand if isinstance(sign, ast.USub) else operand
            case ast.BinOp(op=ast.Pow()):
                base, exponent = self.build(node.left, depth + 1), self.build(node.right, depth + 1)
                self.check_power(base, exponent)
                self.check_roots(base, exponent)
                self.tell(sp.Pow, base, exponent)
                return self.checked(base**exponent)
            case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
                left, right = self.build(node.left, depth), self.build(node.right, depth)
                if isinstance(operator, ast.Div):
                    self.check_roots(right, sp.S.NegativeOne)
                    self.tell(sp.Pow, right, sp.S.NegativeOne)
                return self.checked(_OPERATORS[type(operator)](left, right))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                inner = replace(self, within=self.within | {name})
                return self.call(name, [inner.build(arg, depth + 1) for arg in node.args])
        raise self.refuse("a formula holds only numbers, names, + - * / ^ and functions")

    def name(self, name: str) -> sp.Expr:
        known = {**CONSTANTS, **self.vocabulary.names}
        if name in known:
            return known[name]
        if self.vocabulary.other is None or "." in name or name.startswith("_"):
            raise unknown_name("name", name, known)
        return self.vocabulary.other(name)

    def call(self, name: str, args: list[sp.Expr]) -> sp.Expr:
        known = {**FUNCTIONS, **self.vocabulary.functions}
        if name not in known:
            raise unknown_name("function", name, known)
        function = known[name]
        arity = min(
            getattr(function, "nargs", None) or [len(inspect.signature(function).parameters)]
        )
        if len(args) != arity:
            raise self.refuse(f"{name} takes {arity} argument{'s' * (arity > 1)}, not {len(args)}")
        if function is sp.exp:
            self.check_power(sp.E, args[0])
        elif function in (sp.gamma, sp.besselk, sp.besseli, sp.sinh, sp.cosh, sp.erfc):
            if any(arg.is_number and abs(arg) > 1000 for arg in args):
                raise self.refuse(f"a constant argument of {name} must be at most 1000")
            if function is sp.gamma and any(abs(n) > 10**6 for n in args[0].atoms(sp.Rational)):
                raise self.refuse("a number inside gamma must be at most a million")
        value = self.checked(function(*args))
        self.tell(function, *args)
        return value

    def check_power(self, base: sp.Expr, exponent: sp.Expr) -> None:
        """Refuse a power whose digits SymPy would spend minutes writing out."""
        for term in sp.Add.make_args(exponent):
            size = abs(term.as_independent(*term.free_symbols, *term.atoms(sp.log))[0])
            inner = [base, *term.atoms(sp.log)]
            if (base is sp.E and len(inner) == 1 and not exponent.is_number) or (
                term.free_symbols and not term.has(sp.log)
            ):
                continue
            factors = [f for part in inner for f in sp.Mul.make_args(part) if f.is_number]
            digits = max((_digits(n) for f in factors for n in f.atoms(sp.Rational)), default=0.0)
            if size > MAX_EXPONENT or size * digits > MAX_MAGNITUDE:
                raise self.refuse(
                    f"a power in it is too large (exponents go up to {MAX_EXPONENT:,}, "
                    f"and constants to {MAX_MAGNITUDE:,} digits)"
                )

    def check_roots(self, base: sp.Expr, exponent: sp.Expr) -> None:
        """SymPy puts all the primes of a number under one root, however large that makes it."""
        for factor in sp.Mul.make_args(base):
            number, own = factor.as_base_exp()
            if number.is_Rational and (power := own * exponent).is_Rational and power.q > 10**7:
                for whole, p in ((number.p, power.p), (number.q, -power.p)):
                    rests = [k * p % power.q for k in sp.factorint(whole, limit=2**15).values()]
                    if max(rests, default=0) > 10**7 * math.gcd(*rests):
                        raise self.refuse("a number in it has an exponent with too many digits")

    def checked(self, value: sp.Expr) -> sp.Expr:
        if value.has(sp.zoo, sp.nan, sp.AccumBounds):
            raise self.refuse("it divides by zero or is undefined")
        if value.has(sp.I) or (value.is_number and not _is_real(value)):
            raise self.refuse("it is not real")
        if any(_digits(number) > MAX_MAGNITUDE for number in value.atoms(sp.Rational)):
            raise self.refuse(f"a constant in it has more than {MAX_MAGNITUDE:,} digits")
        return value


def _is_real(constant: sp.Expr) -> bool:
    """SymPy leaves this open for constants such as (-1)^π, and then their digits tell."""
    known = constant.is_extended_real
    return bool(known or (known is None and constant.evalf().is_extended_real is not False))


def _digits(number: sp.Rational) -> float:
    return math.log10(max(abs(number.p), number.q))


_OPERATORS: dict[type, Callable[[sp.Expr, sp.Expr], sp.Expr]] = {
    ast.Add: lambda a, b: a + b,
    ast.Sub: lambda a, b: a - b,
    ast.Mult: lambda a, b: a * b,
    ast.Div: lambda a, b: a / b,
}
