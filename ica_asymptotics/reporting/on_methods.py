"""The section of a report on one method: its formulas, in general and with the sources put in."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp

from ..derivation import JJ, JL, LJ, derive, of_entries
from ..display import Table, number
from ..efficiency.general import sides, symbolic_moments
from ..efficiency.variances import AsymptoticVariances
from ..integration.routes.precision import Evaluator
from ..model.methods import IN_TURN, Method
from ..symbolic.algebra import moments_in
from ..symbolic.notation import latex
from ..theory import pair_formulas
from ..theory.derived_limit import DerivedLimit
from ..theory.normal_limit import NormalLimit, Symmetric, WeightedLimit
from ..theory.population import Moments
from .blocks import Block, Heading, Math, Paragraph, Text, joined, prose
from .on_results import derivation_blocks
from .on_sources import cell, is_too_wide, short
from .typesetting import Relation, display, numeral

_PUT_IN_DIGITS = 6
_OTHERS = sp.Symbol("S")


def _both(method: Method, j: Moments, l: Moments, p: int) -> list[sp.Expr]:
    """The variances of entries (j, l) and (l, j), with common numerical factors cancelled."""
    first, second = sides(method, j, l, _OTHERS if p > 2 else 0)
    both = pair_formulas.variance(first, second), pair_formulas.variance(second, first)
    return [sp.Mul(*variance.as_content_primitive()) for variance in both]


def _general(method: Method, p: int) -> Iterator[Block]:
    j, l = symbolic_moments("j"), symbolic_moments("l")
    has_others = method.name == "fobi" and p > 2
    forward, reverse = _both(method, j, l, p)
    yield Paragraph(
        prose(
            "The numbers come from these forms of the variances{}{}:",
            prose(", in which $j$ is extracted before $l$") if method.name in IN_TURN else "",
            prose(", where $S$ is the sum of $β - 1$ over the other sources") if has_others else "",
        )
    )
    yield display(
        [
            (of_entries(JL)[1], "=", forward),
            (of_entries(LJ)[1], "=", reverse),
            (of_entries(JJ)[1], "=", pair_formulas.diagonal_variance(j)),
        ]
    )


def _built_in(
    law: WeightedLimit, pair: tuple[int, int]
) -> tuple[list[sp.Expr], dict[sp.Symbol, Any]]:
    """Both variances of a pair, and the values of their symbols. Here λ - δ and σ² - λ² are one
    symbol each, as the differences of rounded numbers would be wrong."""
    population, roles = law.population, dict(zip("jl", pair, strict=True))
    names = (*law.needs, *["s"] * isinstance(law, Symmetric))
    j, l = (Moments(**{name: sp.Symbol(f"{name}_{a}") for name in names}) for a in roles)
    has_others = law.method.name == "fobi" and len(population) > 2

    def compute(evaluator: Evaluator) -> dict[str, Any]:
        c = population.moments(evaluator, law.needs)
        if isinstance(law, Symmetric):
            c.s = evaluator.stack(law.signs_of_nu)
        values = {f"{n}_{a}": getattr(c, n)[k] for n in names for a, k in roles.items()}
        if has_others:
            values["S"] = (c.beta - 1)[[k for k in range(len(population)) if k not in pair]].sum()
        return values

    values, _ = population.precision.resolve(compute)
    exprs = _both(law.method, j, l, len(population))
    return exprs, {sp.Symbol(name): value for name, value in values.items()}


def _derived(
    law: DerivedLimit, pair: tuple[int, int]
) -> tuple[list[sp.Expr], dict[sp.Symbol, Any]]:
    exprs, roles = [law.expansion.variance(entry) for entry in (JL, LJ)], np.array(pair)[:, None]
    symbols = moments_in(sp.Tuple(*exprs))
    values, _ = law.population.precision.resolve(
        lambda evaluator: {s.name: law.value(s, evaluator, *roles)[0] for s in symbols}
    )
    return exprs, {s: values[s.name] for s in symbols}


def _as_factor(value: Any) -> str:
    code = (
        latex(value)
        if isinstance(value, sp.Basic)
        else numeral(number(float(value), _PUT_IN_DIGITS))
    )
    return code if code.replace(".", "").isdigit() else rf"\left({code}\right)"


def _entry(j: int, l: int) -> str:
    return of_entries((str(j + 1), "," * (max(j, l) > 8) + str(l + 1)))[1]


def _put_in(law: NormalLimit, result: AsymptoticVariances) -> Iterator[Block]:
    j, l = (law.order or (0, 1))[:2]
    exprs, values = (
        _derived(law, (j, l)) if isinstance(law, DerivedLimit) else _built_in(law, (j, l))
    )  # type: ignore[arg-type]
    shown = {symbol: _as_factor(value) for symbol, value in values.items()}
    is_exact = law.population.precision.exact
    is_plain = not is_exact or all(value.is_Rational for value in values.values())
    is_defined = all(
        expr.xreplace({s: sp.S(v) for s, v in values.items()}).is_finite is not False
        for expr in exprs
    )
    relations: list[Relation] = []
    for expr, entry in zip(exprs, ((j, l), (l, j)), strict=True):
        if is_plain and is_defined:
            relations.append((_entry(*entry), "=" if is_exact else r"\approx", expr))
        value = result.variances[entry]
        if not is_exact:
            shown[value := sp.Dummy()] = numeral(
                number(result.variances[entry], min(30, result.accuracy.digits))
            )
        relations.append(
            (
                "" if is_plain and is_defined else _entry(*entry),
                "=" if is_exact else r"\approx",
                value,
            )
        )
    rounded = (
        ""
        if is_exact
        else f" Their moments are shown to {_PUT_IN_DIGITS} digits, and used in full."
    )
    yield Paragraph(prose("Put in sources {} and {}.{}", str(j + 1), str(l + 1), rounded))
    yield display(relations, shown)


def _matrix(result: AsymptoticVariances) -> Iterator[Block]:
    p, accuracy = len(result.sources), result.accuracy
    notes: list[Text] = [f"By {accuracy}.", *accuracy.notes]
    if result.order:
        notes.insert(
            0,
            ["The order of extraction is ", joined([str(j + 1) for j in result.order], ", "), "."],
        )
    if result.g and (len(set(result.g)) > 1 or result.method.startswith("adaptive")):
        notes.insert(0, ["The nonlinearities are ", joined(result.g), "."])
    if any(map(is_too_wide, result.variances.flat)):
        entries = [(j, l) for j, l in np.ndindex(p, p) if j == l or p > 2]
        yield Paragraph("The other variances are" if p == 2 else "All the variances are")
        yield display([(_entry(*entry), "=", result.variances[entry]) for entry in entries])
        yield from map(Paragraph, notes)
        return
    digits = min(accuracy.digits, 12, max(3, 75 // p - 5))
    names = [short(name, j, min(16, 60 // p)) for j, name in enumerate(result.sources)]
    rows = [
        [name, *(cell(v, digits) for v in row)]
        for name, row in zip(names, result.variances, strict=True)
    ]
    title = [Math(of_entries(JL)[1]), prose(", with $j$ down and $l$ across")]
    yield Table(title, ["", *names], rows, notes)


def section(method: Method, p: int, result: AsymptoticVariances | str) -> Iterator[Block]:
    """``result`` is the variances for the ``p`` sources, or else why there are none."""
    yield Heading(f"The method {method}")
    equation = method.equation
    size = (p if method.name == "equation" else min(p, 4)) if equation.depends_on_p else None
    yield from derivation_blocks(derive(method, size))
    yield Heading("For these sources", 2)
    if isinstance(result, str):
        yield Paragraph(f"The theory does not apply. {result}")
        return
    if method.name != "equation":
        yield from _general(method, p)
    yield from _put_in(result._law, result)
    yield from _matrix(result)
