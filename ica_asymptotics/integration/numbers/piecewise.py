"""Closed forms with the conditions under which they hold. Arithmetic carries the conditions."""

import operator
from collections.abc import Callable, Iterable
from functools import partial, partialmethod
from typing import TypeAlias, TypeVar, cast

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from ...errors import AccuracyError
from .shape_conditions import all_of, any_of, has_sign, negation

MAX_BRANCHES = 64

Branch = tuple[sp.Expr, Boolean]
Exact: TypeAlias = sp.Expr | int
Values = TypeVar("Values")


class Cases(sp.AtomicExpr):
    """Formulas on ranges of the named shapes that do not overlap. Elsewhere there is no value.

    Unlike in a ``Piecewise``, a condition outlives a formula that cancels or is multiplied by 0.

    >>> a = sp.Symbol("a", positive=True)
    >>> half = Cases.of(a / 2).given(a > 4)
    >>> (half / half).expression
    Piecewise((1, a > 4))
    """

    branches: tuple[Branch, ...]
    is_commutative = True
    _op_priority = 20.0  # above that of any other expression, which then leaves arithmetic to this

    def __new__(cls, branches: tuple[Branch, ...]) -> "Cases":
        cases = super().__new__(cls)
        cases.branches = branches
        return cases

    def __getnewargs__(self) -> tuple[tuple[Branch, ...]]:
        return (self.branches,)

    def _hashable_content(self) -> tuple[sp.Tuple]:
        return (sp.Tuple(*self.branches),)

    def _sympystr(self, _: object) -> str:
        return str(self.expression)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return self._hashable_content()[0].free_symbols

    @classmethod
    def joining(cls, branches: Iterable[Branch]) -> "Cases":
        """Without the branches that never apply, and with one for each distinct formula."""
        ranges: dict[sp.Expr, Boolean] = {}
        for formula, condition in branches:
            if condition != sp.false:
                known = formula in ranges
                ranges[formula] = any_of(ranges[formula], condition) if known else condition
        if len(ranges) > MAX_BRANCHES:
            raise AccuracyError(
                f"The closed form has over {MAX_BRANCHES} branches. Give some shapes values."
            )
        return cls(tuple(ranges.items()))

    @classmethod
    def of(cls, value: Exact) -> "Cases":
        """The cases of a number, or of a formula that may hold cases or a ``Piecewise``."""
        expr = sp.S(value)
        if isinstance(expr, Cases):
            return expr
        if isinstance(expr, sp.Piecewise):
            branches, remaining = list[Branch](), sp.true
            for formula, condition in expr.args:
                branches += cls.of(formula).given(all_of(remaining, condition)).branches
                remaining = all_of(remaining, negation(condition))
            return cls.joining(branch for branch in branches if branch[0] is not sp.nan)
        if expr.has(sp.Piecewise, Cases):
            return _combined(expr.func, *expr.args)
        return cls(((expr, sp.true),))

    @property
    def domain(self) -> Boolean:
        """Where there is a value."""
        return any_of(*(condition for _, condition in self.branches))

    @property
    def expression(self) -> sp.Expr:
        """A ``Piecewise``, or a plain formula if that holds for all shapes."""
        return sp.Piecewise(*self.branches) if self.branches else sp.nan

    def given(self, condition: Boolean) -> "Cases":
        return Cases.joining((formula, all_of(own, condition)) for formula, own in self.branches)

    def map(self, function: Callable[[sp.Expr], sp.Expr]) -> "Cases":
        return Cases.joining((function(formula), own) for formula, own in self.branches)

    def _apply(self, operation: Callable[..., sp.Expr], other: Exact) -> "Cases":
        if isinstance(other, np.ndarray):
            return NotImplemented
        return _combined(operation, self, other)

    def _reflect(self, operation: Callable[..., sp.Expr], other: Exact) -> "Cases":
        return _combined(operation, other, self)

    __add__ = __radd__ = partialmethod(_apply, operator.add)
    __mul__ = __rmul__ = partialmethod(_apply, operator.mul)
    __sub__ = partialmethod(_apply, operator.sub)
    __rsub__ = partialmethod(_reflect, operator.sub)
    __truediv__ = partialmethod(_apply, operator.truediv)
    __rtruediv__ = partialmethod(_reflect, operator.truediv)
    __pow__ = partialmethod(_apply, operator.pow)

    def __neg__(self) -> "Cases":
        return self.map(operator.neg)

    def __abs__(self) -> "Cases":
        return self.map(abs)


def _combined(operation: Callable[..., sp.Expr], *operands: Exact) -> Cases:
    """``operation`` on each choice of branches that can apply together."""
    choices: list[tuple[tuple[sp.Expr, ...], Boolean]] = [((), sp.true)]
    for operand in map(Cases.of, operands):
        choices = [
            ((*chosen, formula), both)
            for chosen, condition in choices
            for formula, own in operand.branches
            if (both := all_of(condition, own)) != sp.false
        ]
    return Cases.joining((operation(*chosen), condition) for chosen, condition in choices)


def where_sign(value: Exact, *signs: int) -> Boolean:
    """The condition under which a closed form has a value with one of these signs."""
    return any_of(*(all_of(own, has_sign(u, *signs)) for u, own in Cases.of(value).branches))


def given(condition: Boolean, values: Values) -> Values:
    """A value or an array of them, restricted to a condition. Without named shapes the condition
    is true, and numbers of any kind pass through."""
    if condition == sp.true:
        return values
    return cast(Values, np.frompyfunc(partial(_restricted, condition), 1, 1)(np.asarray(values)))


def _restricted(condition: Boolean, value: Exact) -> Cases:
    return Cases.of(value).given(condition)
