"""A derivation, written out as the steps of a proof."""

import html
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from .display import Json, Result, printable
from .methods.base import Method
from .methods.registry import MethodLike, as_method
from .parsing.equations import Equation
from .runtime.threads import one_at_a_time
from .symbolic.algebra import LABELS, Defined, meaning, moments_in
from .symbolic.conditions import CONSISTENT, Condition, in_words
from .symbolic.first_order import GENERIC_P, JJ, JL, LJ, UNKNOWN, Expansion, whitening
from .symbolic.influence import expand
from .symbolic.linearise import DELTA, expansion_of_mean, linearise
from .symbolic.notation import latex, text
from .symbolic.requirements import of_sources
from .symbolic.simplify import grouped, is_zero, term_order


class Line(NamedTuple):
    """One displayed formula. Its left side is a heading, in plain text and in LaTeX."""

    left_text: str
    left_latex: str
    right: sp.Expr
    relation: str = "="

    @classmethod
    def of(cls, left: sp.Expr, right: sp.Expr, relation: str = "=") -> "Line":
        return cls(text(left), latex(left), sp.S(right), relation)

    def __str__(self) -> str:
        return f"{self.left_text} {self.relation} {text(self.right)}"

    @property
    def sign(self) -> str:
        """The relation in LaTeX."""
        return self.relation.replace("≈", r"\approx")

    def latex(self) -> str:
        return f"{self.left_latex} {self.sign} {latex(self.right)}"


@dataclass(frozen=True)
class Step:
    title: str
    marked: str
    """The explanation, with its mathematics between dollar signs."""
    lines: tuple[Line, ...]

    @property
    def words(self) -> str:
        return self.marked.replace("$", "")

    def __str__(self) -> str:
        return "\n".join([f"{self.title}. {self.words}", *(f"    {line}" for line in self.lines)])

    def latex(self) -> str:
        return "\n".join(rf"\[ {line.latex()} \]" for line in self.lines)


@dataclass(frozen=True, repr=False)
class Derivation(Result):
    """The limiting law of entry (j, l) of the unmixing matrix, for j before l."""

    method: str
    """The label of the method."""
    equation: sp.Expr
    """The expression that the estimate makes zero."""
    influence: sp.Expr
    """The influence function of entry (j, l)."""
    asv: sp.Expr
    """The variance of entry (j, l)."""
    asv_reverse: sp.Expr
    """The variance of entry (l, j)."""
    covariance: sp.Expr
    """The covariance of entries (j, l) and (l, j)."""
    needs: tuple[Condition, ...]
    """The ``conditions``, as objects that a document can typeset."""
    steps: tuple[Step, ...]
    """The steps of the proof, each with a ``title``, ``words`` and ``lines`` of formulas."""

    @property
    def conditions(self) -> tuple[str, ...]:
        """The moments that must exist, what must not vanish, and what is assumed."""
        return tuple(map(str, self.needs))

    def __repr__(self) -> str:
        steps = [f"{number}. {step}" for number, step in enumerate(self.steps, 1)]
        conditions = "\n".join(["Conditions:", *(f"  - {c}" for c in self.conditions)])
        return "\n\n".join([f"Derivation for {printable(self.method)}", *steps, conditions])

    def _repr_html_(self) -> str:
        steps = "".join(
            f"<li><strong>{s.title}.</strong> {html.escape(s.words)} {html.escape(s.latex())}</li>"
            for s in self.steps
        )
        conditions = "".join(f"<li>{html.escape(c)}</li>" for c in self.conditions)
        return f"<ol>{steps}</ol><p>Conditions:</p><ul>{conditions}</ul>"

    def latex(self) -> str:
        """The formulas of every step, as displayed equations."""
        return "\n".join(f"% {step.title}\n{step.latex()}" for step in self.steps)

    def to_json(self) -> Json:
        steps = [
            {
                "title": s.title,
                "words": s.words,
                "text": [str(line) for line in s.lines],
                "latex": [line.latex() for line in s.lines],
            }
            for s in self.steps
        ]
        names = ("equation", "influence", "asv", "asv_reverse", "covariance")
        formulas = {name: str(getattr(self, name)) for name in names}
        whole = {"method": self.method, **formulas}
        return whole | {"conditions": list(self.conditions), "steps": steps}


def default_p(equation: Equation) -> int:
    return 3 if equation.depends_on_p else GENERIC_P


@one_at_a_time
def derive(method: MethodLike, p: int | None = None) -> Derivation:
    """Derive the influence function and the asymptotic variances from an estimating equation.

    ``method`` is a name or an ``Equation``. The result is for entry (j, l) with j before l, in the
    symbols ``nu_j``, ``sigma2_l`` and so on. An equation with ``sum`` or ``p`` is derived for
    ``p`` components (3 by default). Raises ``AssumptionError`` if the equation is not zero at the
    truth, or has a singular Jacobian.

    >>> derive("def").asv
    (-lambda_j**2 + sigma2_j)/(-delta_j + lambda_j)**2
    """
    parsed = as_method(method)
    expansion = expand(parsed.equation, p or default_p(parsed.equation))
    return Derivation(
        parsed.label,
        parsed.equation.expr,
        _plain(expansion.influence()),
        _plain(expansion.variance(JL)),
        _plain(expansion.variance(LJ)),
        _plain(expansion.covariance(JL, LJ)),
        _conditions(parsed, expansion),
        _steps(parsed.equation, expansion),
    )


def _plain(expr: sp.Expr) -> sp.Expr:
    """With symbols that a user can name, to substitute for them."""
    return expr.xreplace({s: sp.Symbol(s.name) for s in expr.atoms(Defined)})


def _conditions(method: Method, expansion: Expansion) -> tuple[Condition, ...]:
    others = (need.of(grouped(need.expr)) for need in expansion.linearised.smoothness)
    needs = [
        expansion.requirements[-1],
        *sorted(others, key=lambda need: text(need.expr)),
        *of_sources(expansion.moments),
    ]
    size = [Condition(f"$p = {expansion.p}$")] * method.equation.depends_on_p
    return (*in_words(needs), *beyond_its_equation(method), *size, CONSISTENT)


def beyond_its_equation(method: Method) -> list[Condition]:
    return [Condition(method.asks)] * bool(method.asks)


def of_entries(*entries: tuple[str, str]) -> tuple[str, str]:
    """ASV(γ_jl) for one entry and Cov(γ_jl, γ_lj) for two, as text and as LaTeX."""
    name = "ASV" if len(entries) == 1 else "Cov"
    plain = ", ".join(f"γ_{a}{b}" for a, b in entries)
    typeset = ", ".join(rf"\hat\gamma_{{{a}{b}}}" for a, b in entries)
    return f"{name}({plain})", rf"\mathrm{{{name}}}({typeset})"


def _steps(equation: Equation, expansion: Expansion) -> tuple[Step, ...]:
    p, linearised = expansion.p, expansion.linearised
    slopes = {
        mean: grouped(slope)
        for mean, slope in sorted(linearised.slopes.items(), key=lambda item: term_order(item[0]))
        if not is_zero(slope)
    }
    others = " and ".join(", ".join(f"${label}$" for label in LABELS[2:p]).rsplit(", ", 1))
    stays = any(meaning(s).label not in JL for s in moments_in(expansion.variance(JL)))
    carried = f" The derivation carries the further component{'s' * (p > 3)} {others}, which "
    further = carried * bool(others)
    ending = "s" * (p == 3)
    further += (f"stay{ending} in the variance." if stays else f"drop{ending} out.") * bool(others)
    J, N = sp.Symbol("J"), sp.Symbol("N")
    limits = {mean: linearise(mean).value for mean in slopes}
    in_means = sp.Add(*(slope * (mean - limits[mean]) for mean, slope in slopes.items()))
    return (
        Step(
            "Estimating equation",
            "The estimate makes this expression zero for each pair $j < l$ of whitened "
            "components $y$, where $E$ is the sample mean. For independent sources it tends to "
            "zero.",
            (Line("F", "F", equation.expr),),
        ),
        Step(
            "Chain rule",
            "To first order, $F$ changes only through these means. Every other mean is multiplied "
            "by a factor that tends to zero.",
            (Line("F", "F", in_means, "≈"),),
        ),
        Step(
            "Taylor expansion",
            "Take the mixing matrix to be $I$, write the estimate as $I + Δ$, and let $z̄$ be "
            "the sample mean of the sources. A function of $z$ on the right stands for its "
            "sample mean." + further,
            tuple(Line.of(mean - limits[mean], expansion_of_mean(mean, p), "≈") for mean in slopes),
        ),
        Step(
            "Whitening",
            "The same expansion of the sample covariance of $y$, which is $I$, leaves one "
            "unknown for each pair.",
            tuple(Line.of(DELTA[entry], whitening(p)[DELTA[entry]], "≈") for entry in (JJ, LJ)),
        ),
        Step(
            "Influence function",
            "Put these into $F = 0$ and solve. The estimate's error is the sample mean of $N / J$.",
            (
                Line.of(UNKNOWN, N / J, "≈"),
                Line.of(N, expansion.numerator),
                Line.of(J, expansion.jacobian),
            ),
        ),
        Step(
            "Variances",
            "By the central limit theorem, the limit of $n$ times a variance is the mean square of "
            "the influence function. Independence factors each mean over the components.",
            (
                *(Line(*of_entries(entry), expansion.variance(entry)) for entry in (JL, LJ, JJ)),
                Line(*of_entries(JL, LJ), expansion.covariance(JL, LJ)),
            ),
        ),
    )
