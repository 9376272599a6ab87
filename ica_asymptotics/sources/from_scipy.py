"""Sources from ``scipy.stats``, which is imported on first use."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ..errors import InputError, quoted
from ..parsing.objects import exact_number
from ..parsing.specs import Spec, show
from .families import FAMILIES
from .kinds import FloatDensity, Named, Source, no_variance

# Up to location and scale these are our own families, which reach any number of digits.
_OURS: dict[str, Callable[..., tuple[str, *tuple[sp.Expr | int, ...]]]] = {
    "norm": lambda: ("normal",),
    "uniform": lambda: ("uniform",),
    "logistic": lambda: ("logistic",),
    "laplace": lambda: ("exp_power", 1),
    "gennorm": lambda b: ("exp_power", b),
    "expon": lambda: ("gamma", 1),
    "gamma": lambda a: ("gamma", a),
    "erlang": lambda a: ("gamma", a),
    "chi2": lambda df: ("gamma", df / 2),
    "t": lambda df: ("t", df),
    "beta": lambda a, b: ("beta", a, b),
    "arcsine": lambda: ("beta", sp.S.Half, sp.S.Half),
    "rdist": lambda c: ("beta", c / 2, c / 2),
    "lognorm": lambda s: ("lognormal", s),
}


def from_spec(spec: Spec) -> Source:
    """The source for ``scipy.name(shapes)``."""
    from scipy import stats

    known = [name for name in dir(stats) if isinstance(getattr(stats, name), stats.rv_continuous)]
    name = Spec(spec.text, spec.name.rpartition(".")[2]).choose(
        "continuous SciPy distribution", known
    )
    family = getattr(stats, name)
    keywords = {key: node for key, node in spec.keywords.items() if key not in ("loc", "scale")}
    names = _shape_names(family)
    if len(spec.args) > len(names) + 2:
        raise spec.misuse(f"scipy.{name}({', '.join(names)})")
    scale = [*spec.args[len(names) + 1 :], *(n for k, n in spec.keywords.items() if k == "scale")]
    if not all(spec.number(node).is_positive for node in scale):
        raise InputError(f"The scale in {quoted(spec.text)} must be positive.")
    nodes = Spec(spec.text, name, spec.args[: len(names)], keywords).bind(f"scipy.{name}", names)
    return _from_shapes(family, tuple(spec.number(node, infinite=True) for node in nodes))


def from_object(distribution: Any) -> Source | None:
    """The source for a frozen or new-style SciPy distribution, or None for anything else."""
    if not any(base.__module__.startswith("scipy.stats") for base in type(distribution).__mro__):
        return None
    from scipy import stats

    if isinstance(distribution, stats.rv_continuous):
        if distribution.numargs:
            raise InputError(
                f"Give scipy.stats.{distribution.name} its shapes: {distribution.shapes}."
            )
        distribution = distribution()
    family = getattr(distribution, "dist", None)
    if isinstance(family, stats.rv_continuous):
        names = _shape_names(family)
        given = dict(zip(names, distribution.args, strict=False)) | distribution.kwds
        shapes = tuple(exact_number(given[name]) for name in names)
        _support(family.name, distribution)
        stock: Any = getattr(stats, str(family.name), None)
        is_stock = type(stock) is type(family) and (stock.a, stock.b) == (family.a, family.b)
        return _from_shapes(stock if is_stock else family, shapes, is_stock)
    is_discrete = any("Discrete" in base.__name__ for base in type(distribution).__mro__)
    if is_discrete or not hasattr(distribution, "icdf"):
        raise InputError(
            "Only continuous univariate SciPy distributions are sources. "
            "For finite support, write discrete([values], [weights])."
        )
    label = " ".join(str(distribution).split())
    lower, upper = _support(label, distribution)
    if isinstance(distribution, stats.Normal | stats.Uniform):
        return Named(label, FAMILIES["normal" if lower == -math.inf else "uniform"], ())
    return FloatDensity(label, distribution.pdf, lower, upper, distribution.icdf)


@lru_cache(maxsize=256)
def _from_shapes(family: Any, shapes: tuple[sp.Expr, ...], is_stock: bool = True) -> Source:
    label = f"scipy.{family.name}" + (f"({', '.join(map(show, shapes))})" if shapes else "")
    if is_stock and family.name in _OURS and all(shape.is_finite for shape in shapes):
        name, *ours = _OURS[family.name](*shapes)
        return Named(label, FAMILIES[name], tuple(map(sp.S, ours)))
    if not all(shape.is_number for shape in shapes):
        raise InputError(f"{quoted(label)} needs numbers for its shapes.")
    frozen = family(*(int(u) if u.is_Integer and abs(u) < 2**53 else float(u) for u in shapes))
    lower, upper = _support(label, frozen)
    if is_stock and family.name == "vonmises":  # SciPy repeats this density along the whole line
        lower, upper = -math.pi, math.pi
    if is_stock and family.name == "levy_stable":  # SciPy cuts this tail off, which hides it
        if shapes[0] < 2:
            raise no_variance(label)
        return Named(label, FAMILIES["normal"], ())
    return FloatDensity(label, frozen.pdf, lower, upper, frozen.ppf)


def _shape_names(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def _support(label: str, distribution: Any) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        lower, upper = distribution.support()
    if np.ndim(lower) or np.ndim(upper) or not lower < upper:
        raise InputError(f"{quoted(label)} needs one valid number for each of its parameters.")
    return float(lower), float(upper)
