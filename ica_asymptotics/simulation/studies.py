"""Planning and running a simulation."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from ..display import Json
from ..efficiency.corrections import both_terms, is_positive, is_small
from ..efficiency.variances import AsymptoticVariances, asv
from ..errors import (
    AccuracyError,
    AccuracyWarning,
    AssumptionError,
    ConvergenceWarning,
    InputError,
    require_count,
    warn,
)
from ..estimation.rounding import rounding_cautions
from ..estimation.samples import require_smooth
from ..files import PathLike
from ..fitting.estimator import Estimator
from ..integration.routes.precision import Precision
from ..integration.routes.score import as_contrast
from ..methods.base import Method
from ..methods.registry import MethodLike, as_methods
from ..nonlinearities import (
    BuiltIn,
    Nonlinearities,
    Nonlinearity,
    Score,
    as_nonlinearities,
)
from ..runtime.deadline import reason
from ..runtime.muting import muted
from ..runtime.threads import ONE_THREAD, one_at_a_time
from ..sources.counts import FloatCounts
from ..sources.kinds import FloatDensity, Source
from ..sources.reading import SourceLike, as_sources
from ..sources.samples import Empirical
from ..theory.correction import is_in_triples
from ..theory.normal_limit import Order, permutation
from ..theory.population import Population
from .notes import blank_samples, failures
from .replicates import Block, Design
from .running import Resources, run
from .samplers import is_inverted, sampler
from .summary import ByMethod, Simulation, T, agrees, mean_and_error, ratio_and_error

MAX_SAMPLE_VALUES = 10**8
MAX_REPS = 10**7
_MOST_CORRECTED = 10


@one_at_a_time
def design(
    sources: Sequence[Source],
    arms: Sequence[tuple[Method, Sequence[Nonlinearity]]],
    n: int,
    reps: int,
    seed: tuple[int, ...],
    order: Order = None,
    keep: bool = False,
) -> Design:
    """A design in which every arm, a method with its nonlinearities, sees the same samples."""
    p = len(sources)
    n, reps = (
        require_count("n", n, p + 1, MAX_SAMPLE_VALUES // p),
        require_count("reps", reps, 2, MAX_REPS),
    )
    if keep and reps * p * p * len(arms) > MAX_SAMPLE_VALUES:
        raise InputError(f"keep=True holds up to {MAX_SAMPLE_VALUES:,} values. Lower reps.")
    seed = tuple(require_count("seed", part, 0) for part in seed)
    turns = None if order is None else permutation(order, p)
    estimators = []
    for method, given in arms:
        gs = [
            as_contrast(s) if isinstance(g, Score) and method.takes_g else g
            for s, g in zip(sources, given, strict=True)
        ]
        for g in set(gs) if method.takes_g else ():
            require_smooth(g)
        is_told = turns is not None and method.takes_order
        in_order = [gs[j] for j in turns] if turns and is_told else gs
        estimators.append(Estimator(method, tuple(in_order), is_told))
    samplers = tuple(map(sampler, sources))
    # Two functions can share a name, so the sources are also known by a few of their draws.
    draws = [np.round(one(np.random.default_rng(0), 8), 6) + 0.0 for one in samplers]
    description = {
        "sources": [source.label for source in sources],
        "draws": hashlib.sha256(np.array(draws).tobytes()).hexdigest()[:16],
        "methods": [method.spec for method, _ in arms],
        "g": [[g.label for g in gs] for _, gs in arms],
        "n": n,
        "reps": reps,
        "seed": seed,
        "order": turns,
        "keep": bool(keep),
    }
    may_draw_otherwise = any(map(is_inverted, samplers)) and all(map(_is_known_by_name, sources))
    return Design(
        samplers,
        tuple(estimators),
        n,
        reps,
        seed,
        description,
        turns,
        bool(keep),
        may_draw_otherwise,
    )


def _is_known_by_name(source: Source) -> bool:
    """Whether its label says all about a source, as that of a user's function does not."""
    if isinstance(source, Empirical | FloatCounts):
        return isinstance(source, FloatCounts) and source.tail_index is not None
    if not isinstance(source, FloatDensity):
        return all(map(_is_known_by_name, source.inner))
    from scipy import stats

    family = getattr(getattr(source.pdf, "__self__", None), "dist", None)
    return family is not None and type(family) is type(getattr(stats, str(family.name), None))


def simulate(
    sources: Iterable[SourceLike],
    g: Nonlinearities = "tanh",
    methods: Sequence[MethodLike] = ("def", "sym", "sym2"),
    *,
    n: int = 1000,
    reps: int = 1000,
    seed: int = 0,
    n_jobs: int = -1,
    order: Order = None,
    keep: bool = False,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Simulation:
    """Fit ``reps`` samples of size ``n`` by each method, and set the results beside the theory.

    All methods see the same samples, and the results for a seed do not depend on ``n_jobs`` or on
    ``scheduler``, the address of a Dask cluster. With a ``checkpoint`` path, a study that was
    stopped resumes where it was. ``progress`` shows a bar, by default on a terminal.

    >>> study = simulate(["laplace", "uniform"], n=5000, reps=400)
    >>> study.verdict["sym2"], study.failures["sym2"]
    ('agrees', 0)
    """
    resources = Resources(n_jobs, scheduler, checkpoint, progress)
    with ONE_THREAD:
        parsed, chosen = as_sources(sources), as_methods(methods)
        gs = as_nonlinearities(g, len(parsed))
    if len({method.label for method in chosen}) < len(chosen):
        raise InputError("Give each equation a name of its own.")
    planned = design(parsed, [(method, gs) for method in chosen], n, reps, (seed,), order, keep)
    notes = list(rounding_cautions(g for one in planned.estimators for g in one.gs_in_use))
    for caution in notes:
        warn(caution, AccuracyWarning)
    notes += blank_samples(planned, parsed)

    @one_at_a_time
    def theory(method: Method) -> AsymptoticVariances | None:
        try:
            return asv(parsed, gs, method, order=order)
        except (AssumptionError, AccuracyError) as error:
            notes.append(f"No limit for {method}. {reason(error)}")
            return None

    theories = [theory(method) for method in chosen]
    (block,) = run([planned], resources)
    labels = [method.label for method in chosen]
    for failure in failures(labels, block):
        notes.append(failure)
        warn(failure, ConvergenceWarning)

    def by_method(values: Iterable[T]) -> ByMethod[T]:
        return ByMethod(zip(labels, values, strict=True))

    means, stderrs = zip(*map(mean_and_error, block.distances), strict=True)
    limits = [float(t.total) if t else None for t in theories]
    verdicts = [_verdict(*each) for each in zip(means, stderrs, limits, strict=True)]
    if "differs" in verdicts:
        notes.append(
            "A mean differs from its limit by over four standard errors. A larger n shows whether "
            "it is on its way there."
        )
    corrected = [_corrected(*both, planned.n, notes) for both in zip(chosen, theories, strict=True)]
    variances, spreads = _entry_variances(block.powers)
    return Simulation(
        sources=tuple(source.label for source in parsed),
        g=tuple(one.label for one in gs if any(method.takes_g for method in chosen)),
        n=planned.n,
        reps=planned.reps,
        seed=int(seed),
        mean=by_method(means),
        stderr=by_method(stderrs),
        limit=by_method(limits),
        failures=by_method((~block.converged).sum(axis=1).tolist()),
        verdict=by_method(verdicts),
        variances=by_method(variances),
        variances_stderr=by_method(spreads),
        asv=by_method(t.variances if t else None for t in theories),
        ares=tuple(_efficiencies(labels, block, limits)),
        notes=tuple(notes),
        _block=block,
        corrected=by_method(corrected),
    )


def _verdict(mean: float, stderr: float, limit: float | None) -> str:
    if limit is None:
        return "no limit"
    return (
        "no estimate" if np.isnan(mean) else "agrees" if agrees(mean, stderr, limit) else "differs"
    )


def _is_quick(g: Nonlinearity) -> bool:
    """Whether its higher moments are had in floats."""
    return isinstance(g, BuiltIn) and (g.tuning != "scale" or 0.03 <= g.tuning_value <= 1000)


@lru_cache(maxsize=64)
def _terms(
    sources: tuple[Source, ...], gs: tuple[Nonlinearity, ...], method: Method, order: Order
) -> tuple[float, float] | None:
    """They are left out where they would take longer than most studies."""
    is_slow = method.takes_g and not all(map(_is_quick, gs))
    if is_slow or len(sources) > (_MOST_CORRECTED if is_in_triples(method.equation) else 2):
        return None
    try:
        with muted(AccuracyWarning):
            return both_terms(method.limit(Population(sources, gs, Precision()), order))
    except (AssumptionError, AccuracyError) as error:
        reason(error)
        return None


@one_at_a_time
def _corrected(
    method: Method, theory: AsymptoticVariances | None, n: int, notes: list[str]
) -> float | None:
    if theory is None:
        return None
    law = theory._law
    sources, gs = tuple(law.population.sources), tuple(law.population.gs)
    if not (terms := _terms(sources, gs, method, None if law.given_order is None else law.order)):
        return None
    first, second = terms
    if not is_small(first, second, n):
        notes.append(f"For {theory.method}, the term in 1/n is too large here to be the last.")
    return first + second / n if is_positive(first, second, n) else None


def _efficiencies(
    labels: Sequence[str], block: Block, limits: Sequence[float | None]
) -> Iterator[Json]:
    for a, b in combinations(range(len(labels)), 2):
        are, stderr = ratio_and_error(block.distances[a], block.distances[b])
        limit = top / bottom if (top := limits[a]) and (bottom := limits[b]) else None
        pair = {"method": labels[b], "versus": labels[a]}
        yield pair | {"are": are, "stderr": stderr, "limit": limit}


def _entry_variances(powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Variances and their standard errors, from the sums of the powers 0 to 4."""
    with np.errstate(all="ignore"):
        count = powers[:, 0]
        m1, m2, m3, m4 = (powers[:, k] / count for k in range(1, 5))
        second, fourth = m2 - m1**2, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
        return second * count / (count - 1), np.sqrt(np.maximum(fourth - second**2, 0) / count)
