"""The sources and nonlinearities on which claims are tried, as specs that a user can paste."""

import math
from collections.abc import Callable, Iterator
from itertools import cycle, islice
from typing import NamedTuple

_SKEWED = ("exponential", "gamma(3)", "beta(0.5,1)", "gamma(6)", "lognormal(0.25)", "gamma(0.5)")
_EVEN = ("laplace", "uniform", "logistic", "exp_power(4)", "exp_power(1.5)", "beta(0.5,0.5)")
FINITE = (
    "discrete([-1,0.3,3],[3,4,1])",
    "discrete([0,1,2,5],[2,5,2,1])",
    "discrete([-4,0,1],[1,3,2])",
)
"""Sources with no special property, under which any mean is quick to find."""
_FAMILIAR = (
    _SKEWED,
    ("exponential", "uniform", *_SKEWED[1:5]),
    ("uniform", "gamma(3)", *_EVEN[2:]),
    _EVEN,
    ("exp_power(4)", "laplace", "uniform", *_EVEN[3:]),
    ("gamma(6)", "logistic", *_SKEWED[:4]),
    ("logistic", "exp_power(4)", *_EVEN[:2], *_EVEN[4:]),
    ("beta(0.5,1)", "gamma(0.5)", *_SKEWED[:4]),
    FINITE,
)
_UNUSUAL = {
    # The kind: its symmetric members, and its others.
    "left-skewed": ((), ("beta(2,0.7)", "beta(9,4)")),
    "two-point": (
        ("discrete([-1,1])",),
        ("discrete([0,1],[1,9])", "discrete([0,1],[1e9,1])", "discrete([0,1],[1,1e9])"),
    ),
    "sparse": (("discrete([-1,0,1],[1,7,1])", "discrete([-1,0,1],[1,1e9,1])"), ()),
    "heavy-tailed": (("t(9)", "t(5)", "t(2.5)"), ("lognormal(1)", "lognormal(2)")),
    "bimodal": (("gaussian_mixture([1,1],[-2,2],[1,1])",), ()),
    "nearly normal": (("t(1000)", "beta(200,200)"), ("gamma(400)",)),
    "normal": (("normal",), ()),
}
KIND = {
    **dict.fromkeys(_SKEWED, "right-skewed"),
    **dict.fromkeys(_EVEN, "symmetric"),
    **dict.fromkeys(FINITE, "finite"),
    **{spec: kind for kind, (even, odd) in _UNUSUAL.items() for spec in (*even, *odd)},
}
SYMMETRIC = (*_EVEN, *(spec for even, _ in _UNUSUAL.values() for spec in even))
ON_THE_WHOLE_LINE = ("logistic", "laplace", "exp_power(4)")
"""Regular and symmetric sources, which can take any value."""
NONLINEARITIES = ("tanh", "pow3", "gaus", "rt(0.6)", "contrast('-x^4/4')")


def models(p: int) -> Iterator[list[str]]:
    """Lists of ``p`` sources: the familiar first, and then each unusual one in each place."""
    for model in _FAMILIAR:
        yield list(islice(cycle(model), p))
    unusual = [spec for even, odd in _UNUSUAL.values() for spec in (*even, *odd)]
    for place in range(min(p, 3)):
        for shift, spec in enumerate([*unusual, "laplace", "gamma(3)", "uniform"]):
            others = list(islice(cycle(ON_THE_WHOLE_LINE), shift, shift + p - 1))
            yield [*others[:place], spec, *others[place:]]


class Family(NamedTuple):
    """Sources whose shapes are the exponentials of numbers between some bounds."""

    spec: Callable[..., str]
    bounds: tuple[tuple[float, float], ...]
    is_symmetric: bool
    is_regular: bool

    def member(self, logs: list[float]) -> str:
        return self.spec(*(f"{math.exp(u):.4g}" for u in logs))


_WEIGHT, _PLACE, _SHAPE = (-120.0, 120.0), (-12.0, 12.0), (0.75, 6.0)
FAMILIES = (
    Family("discrete([-1,0,{}],[{},1,{}])".format, (_PLACE, _WEIGHT, _WEIGHT), False, False),
    Family(
        "discrete([-{0},-1,0,1,{0}],[{1},1,{2},1,{1}])".format,
        (_PLACE, _WEIGHT, _WEIGHT),
        True,
        False,
    ),
    Family("t({})".format, ((0.9, 18.0),), True, True),
    Family("beta({},{})".format, (_SHAPE, _SHAPE), False, True),
    Family("beta({0},{0})".format, (_SHAPE,), True, True),
)
