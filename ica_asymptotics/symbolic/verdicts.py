"""Claims, and the verdicts on them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import sympy as sp

from ..display import Listing, Result, Table
from ..errors import AssumptionError, InputError
from ..model.calculus import ordinary_derivative
from ..model.equations import YJ, YL, E, Equation
from ..model.methods import Method, MethodLike, as_method
from ..model.nonlinearities import NonlinearityLike
from . import statements, witnesses
from .assumptions import Assumptions
from .influence import GENERIC_P, expand
from .linearise import linearise, written_out
from .simplify import is_zero
from .statements import DERIVED, Statement, is_plainly_non_negative
from .witnesses import Witness

Status = Literal["proved", "refuted", "supported", "undecided"]
_WORST_FIRST: tuple[Status, ...] = ("refuted", "undecided", "supported", "proved")
LARGEST_P = 6


@dataclass(frozen=True, repr=False)
class Verdict(Result):
    """The outcome of one claim.

    "proved": the difference of the two sides reduces exactly to zero. "refuted": ``witness``
    holds a case in which they differ. "supported": it did not reduce, but every case that was
    tried agrees. "undecided": no case could be evaluated.
    """

    status: Status
    detail: str = ""
    witness: Witness | None = None
    name: str = ""
    place: str = ""
    known_error: bool = False
    _claims: tuple["Claim", ...] = field(default=(), compare=False)
    """The formulas that were claimed, for a document to show."""

    @property
    def label(self) -> str:
        return self.status + " (known)" * (self.known_error and self.status == "refuted")

    @property
    def evidence(self) -> str:
        return "; ".join(filter(None, [str(self.witness or ""), self.detail]))

    def tables(self) -> list[Table]:
        return [
            Table(
                "",
                [],
                [[part for part in (self.name, self.label, self.evidence) if part]],
                left=(0, 1, 2),
            )
        ]


@dataclass(frozen=True, repr=False)
class Verdicts(Listing[Verdict]):
    """The verdicts on a file of claims, as a sequence."""

    title: str
    verdicts: tuple[Verdict, ...]

    @property
    def items(self) -> tuple[Verdict, ...]:
        return self.verdicts

    @property
    def ok(self) -> bool:
        """Whether every refuted claim was known to be wrong."""
        return all(v.known_error for v in self if v.status == "refuted")

    @property
    def summary(self) -> str:
        labels = [v.label for v in self]
        return ", ".join(
            f"{labels.count(label)} {label}" for label in dict.fromkeys(sorted(labels))
        )

    def tables(self) -> list[Table]:
        rows = [[v.label, v.place, v.name + f": {v.evidence}" * bool(v.evidence)] for v in self]
        return [
            Table(self.title, ["verdict", "place", "claim"], rows, [self.summary], left=(0, 1, 2))
        ]


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict on several claims that are made together."""
    seen = []
    for verdict in verdicts:
        if verdict.status == "refuted":
            return verdict
        seen.append(verdict)
    least = min(reversed(seen), key=lambda verdict: _WORST_FIRST.index(verdict.status))
    return replace(least, _claims=tuple(claim for verdict in seen for claim in verdict._claims))


def decide(
    left: sp.Expr,
    right: sp.Expr,
    assumptions: Assumptions,
    p: int = 2,
    *,
    at_least: bool = False,
    because: sp.Expr | None = None,
) -> Verdict:
    """Whether two expressions in moment symbols are equal, or the left is ``at_least`` the right.

    ``because`` is something that is not negative, and is claimed to be their difference.
    """
    gap = assumptions.applied_to(left - right)
    if is_zero(gap) or (because is not None and is_zero(gap - assumptions.applied_to(because))):
        return Verdict("proved")
    if at_least and gap.count_ops() < 300 and is_plainly_non_negative(sp.factor(gap)):
        return Verdict("proved")
    witness, agreed = witnesses.search(left, right, at_least, assumptions, p)
    if witness:
        return Verdict("refuted", witness=witness)
    if agreed:
        return Verdict("supported", f"not reduced to zero, but true in all {agreed} cases tried")
    return Verdict("undecided", "not reduced to zero, and no case could be evaluated")


@dataclass(frozen=True)
class Claim:
    """That two formulas are equal, or that the first is at least the second."""

    left: sp.Expr
    right: sp.Expr
    method: Method | None = None
    assumptions: Assumptions = field(default_factory=Assumptions)
    at_least: bool = False
    because: sp.Expr | None = None

    def verdict(self) -> Verdict:
        if self.because is not None and not is_plainly_non_negative(self.because):
            raise InputError("'because' must be made of squares, variances and means of squares.")
        statement = Statement((self.left, self.right, self.because or sp.S.Zero), self.method)
        assumptions = self.assumptions
        if any(method.name in ("sym", "sym2") for _, method in statement.derived.values()):
            assumptions = replace(assumptions, words=assumptions.words | {"sign condition"})

        def at(p: int) -> Verdict:
            left, right, because = statement.at(p if statement.depends_on_p else GENERIC_P)
            return decide(
                left, right, assumptions, p, at_least=self.at_least, because=because or None
            )

        sizes = range(
            statement.least_p, (LARGEST_P if statement.depends_on_p else statement.least_p) + 1
        )
        verdict = worst(map(at, sizes))
        scope = (
            f"for p = {sizes[0]} to {sizes[-1]}" if len(sizes) > 1 and not verdict.witness else ""
        )
        assumed = f"assuming {self.assumptions}" if str(self.assumptions) else ""
        detail = "; ".join(filter(None, [verdict.detail, scope, assumed]))
        return replace(verdict, detail=detail, _claims=(self,))


def stationarity(objective: sp.Expr) -> sp.Expr:
    """The derivative of an objective in yj and yl as the pair is rotated."""
    means = {mean: sp.Dummy(real=True) for mean in objective.atoms(E)}
    if any(mean.args[0].has(E) for mean in means):
        raise InputError("An objective cannot hold a mean inside a mean.")
    slope = sp.S.Zero
    for mean, dummy in means.items():
        (body,) = mean.args
        turned = ordinary_derivative(body, YJ) * YL - ordinary_derivative(body, YL) * YJ
        slope += ordinary_derivative(objective.xreplace(means), dummy) * E(turned)
    return slope.xreplace({dummy: mean for mean, dummy in means.items()})


def from_objective(method: Method, objective: sp.Expr, assumptions: Assumptions) -> Verdict:
    """Whether a method's equation says that ``objective`` is stationary under rotation."""
    slope = stationarity(objective)
    ours, theirs = (written_out(expr, 2) for expr in (method.equation.expr, slope))
    names = {mean: sp.Dummy() for mean in (ours + sp.Dummy() * theirs).atoms(E)}
    ratio = sp.cancel((theirs / ours).xreplace(names)).xreplace(
        {d: mean for mean, d in names.items()}
    )
    if not ratio.has(sp.nan, sp.zoo) and _stays_clear_of_zero(ratio):
        return Verdict("proved")
    implied = expand(Equation(str(slope).replace("Total", "sum")))
    verdict = decide(expand(method.equation).variance(), implied.variance(), assumptions)
    if verdict.status == "proved":
        return Verdict("supported", "the equations differ, but have the same asymptotic variance")
    return replace(verdict, detail="these are the variances of the equation and of the objective")


def _stays_clear_of_zero(ratio: sp.Expr) -> bool:
    try:
        return not is_zero(linearise(ratio).value)
    except AssumptionError:
        return False


def check(
    method: MethodLike,
    asv: str | None = None,
    *,
    assume: str | Iterable[str] = (),
    g: NonlinearityLike = None,
    **formulas: str,
) -> Verdict:
    """Check a formula for the asymptotic variance of entry (j, l), with j before l.

    A formula may hold ``beta_j nu_j mu_j sigma2_j lambda_j delta_j tau_j s_j alpha_j``, the raw
    moments ``m3_j``, ``m4_j``, ..., the same with ``_l``, ``p``, and sums such as ``sum(beta_k)``.
    Other keywords claim other quantities: ``asv_reverse``, ``total``, ``covariance``,
    ``influence`` and so on. ``assume`` holds words such as "symmetric", "odd g", "gaussian l" and
    "identical", and ``g`` fixes the nonlinearity.

    >>> check("def", asv="alpha_j").status
    'proved'
    >>> print(check("def", asv="(sigma2_j + mu_j^2 - lambda_j^2) / (lambda_j - delta_j)^2").witness)
    exponential, gamma(3) with tanh: 3.1352 against 3.7535
    """
    given = formulas if asv is None else {"asv": asv, **formulas}
    if not given or not given.keys() <= DERIVED.keys():
        raise InputError(f"Give a formula for one of: {', '.join(DERIVED)}.")
    parsed, assumptions = as_method(method), Assumptions.of(assume, g)

    def verdicts() -> Iterator[Verdict]:
        for name, formula in given.items():
            yield Claim(
                statements.parse(name), statements.parse(formula), parsed, assumptions
            ).verdict()

    return worst(verdicts())
