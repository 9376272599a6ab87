"""The clock may end a computation, and may never change a number."""

import itertools
import math
import time

import numpy as np
import pytest
from scipy import stats

import ica_asymptotics as ica
from ica_asymptotics.integration.densities.float_kernel import FloatKernel
from ica_asymptotics.integration.routes import ladder
from ica_asymptotics.runtime import deadline
from ica_asymptotics.sources.reading import as_source

SOURCES = {
    "a kink": lambda: type("Own", (type(stats.triang),), {})(a=0, b=1, name="own")(0.3),
    "noise": lambda: type("Own", (type(stats.kstwobign),), {})(a=0, name="own")(),
    "a function": lambda: ica.density(lambda x: np.exp(-abs(x - 0.3) - x**2)),
}
"""Each is made anew, so that nothing is cached, and needs much refining."""


@pytest.mark.filterwarnings("ignore::ica_asymptotics.AccuracyWarning")
@pytest.mark.parametrize(
    "name", ["a kink", *(pytest.param(n, marks=pytest.mark.slow) for n in ("noise", "a function"))]
)
def test_a_slow_machine_gives_the_same_numbers_and_draws(name, monkeypatch):
    def results():
        source = as_source(SOURCES[name]())
        return ica.moments(source).to_json(), ica.sample(source, 5).tolist()

    quick, ticks = results(), itertools.count(step=100.0)
    monkeypatch.setattr(deadline, "SECONDS", math.inf)
    for clock in ("time", "monotonic", "perf_counter", "process_time", "thread_time"):
        monkeypatch.setattr(time, clock, lambda: next(ticks))
    assert results() == quick


def test_a_point_that_fails_does_not_spoil_its_neighbours():
    def pdf(x):
        if np.any(x == 0.5):
            raise OverflowError
        return 1 + x

    kernel, x = FloatKernel(ica.density(pdf, 0, 1)), np.arange(1, 1024) / 1024
    assert np.array_equal(kernel.pdf(x), np.where(x == 0.5, np.nan, 1 + x), equal_nan=True)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ica.are_grid("gamma(2..9)", "U", points=3),
        lambda: ica.compare(["G3", "U"], "tanh", ["sym"]),
        lambda: ica.simulate(["G3", "U"], reps=2),
    ],
    ids=["a grid", "a ranking", "a study"],
)
def test_no_part_is_left_out_for_lack_of_time(call, monkeypatch):
    """Whichever of its integrals runs out of time, the whole call fails."""
    climb = ladder._climb

    def running_out(source, *rest):
        if next(calls) == unlucky:
            raise deadline.OutOfTime("out of time")
        return climb(source, *rest)

    monkeypatch.setattr(ladder, "_climb", running_out)
    for unlucky in itertools.count():
        calls = itertools.count()
        ladder.climb.cache_clear()
        try:
            call()
        except deadline.OutOfTime:
            continue
        assert 0 < next(calls) <= unlucky
        break


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "digits"),
    [
        ("scipy.ksone(10)", 12),
        ("scipy.ksone(1000)", 4),
        ("scipy.kstwo(10)", 5),
        ("scipy.kstwobign", 6),
        ("scipy.studentized_range(3, 10)", 6),
    ],
)
@pytest.mark.filterwarnings("ignore::ica_asymptotics.AccuracyWarning")
def test_costly_densities_give_their_digits(source, digits):
    assert ica.moments(source).accuracy.digits >= digits
