"""The compiled loops, against the formulas written out in float64."""

import os
import subprocess
import sys

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import ica_asymptotics as ica
from ica_asymptotics.estimation.samples import Assignment
from ica_asymptotics.integration.routes.expectations import normal_mean
from ica_asymptotics.nonlinearities import as_nonlinearity
from ica_asymptotics.parsing.formulas import X
from ica_asymptotics.simulation import kernels
from ica_asymptotics.simulation.compiled import whitened

SEEDED = settings(max_examples=25, deadline=None, derandomize=True)
SIZES = st.sampled_from([37, 500, kernels.COLUMNS, kernels.COLUMNS + 1, 2500])
NAMES = ["tanh", "tanh(0.5)", "tanh(20)", "gaus", "gaus(7)"]


def batch(p, n, seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(p, p)) @ rng.exponential(size=(4, p, n)) + 3
    return x, np.linalg.qr(rng.normal(size=(2, p, p)))[0], np.array([3, 1])


@SEEDED
@given(st.integers(2, 9), SIZES, st.integers(0, 99))
def test_whitening_and_the_moments_of_powers(p, n, seed):
    x, U, members = batch(p, n, seed)
    samples, whitener, usable = whitened(x - 1, np.ones(p))
    z = whitener @ (x - x.mean(axis=2, keepdims=True))
    assert usable.all() and np.allclose(samples.x, z)
    assert np.allclose(z @ z.mT / n, np.eye(p), atol=1e-6)
    assert np.allclose(samples.truth.root @ whitener, np.eye(p))
    assert np.allclose(samples.truth.mean, -(whitener @ x).mean(axis=2))
    y = U @ z[members]
    for name, degree in (("skew", 2), ("pow3", 3)):
        found = samples.means(U, members, Assignment.of([as_nonlinearity(name)] * p, 4), ())
        assert np.allclose(found.cross, y**degree @ y.mT / n)


@SEEDED
@given(st.lists(st.sampled_from(NAMES), min_size=2, max_size=5), SIZES, st.integers(0, 99))
def test_the_means_in_float32(names, n, seed):
    x, U, members = batch(len(names), n, seed)
    samples, gs = whitened(x, 0)[0], list(map(as_nonlinearity, names))
    found = samples.in_float32.means(U, members, Assignment.of(gs, 4), ("nu", "v"))
    y = U @ samples.x[members]
    for j, one in enumerate(gs):
        G, g, dg = (sp.lambdify(X, f)(y[:, j]) for f in one.formulas)
        assert found.cross[:, j] == pytest.approx((y * g[:, None]).mean(axis=2), abs=2e-6)
        assert found.nu[:, j] == pytest.approx(G.mean(axis=1) - normal_mean(one), abs=2e-6)
        assert found.delta[:, j] == pytest.approx(dg.mean(axis=1), abs=2e-6 * one.tuning_value)
        assert found.sigma2[:, j] == pytest.approx(g.var(axis=1), abs=2e-6)


def test_the_elementary_functions_have_the_accuracy_that_they_state():
    x = np.concatenate([np.linspace(0, 12, 5001), [50, 1e30, np.inf]]).astype(np.float32)
    exact = x.astype(float)
    assert [kernels._exp(-v) for v in x] == pytest.approx(np.exp(-exact), abs=2e-7)
    assert [kernels._tanh_of_twice(v) for v in x] == pytest.approx(np.tanh(2 * exact), abs=3e-7)


def test_a_sample_that_is_singular_or_not_finite_is_set_aside():
    x = np.random.default_rng(0).normal(size=(4, 2, 50))
    x[0, 1], x[1, 0, 7], x[2, 1, 0] = x[0, 0], np.inf, np.nan
    samples, _, usable = whitened(x, 0)
    assert usable.tolist() == [False, False, False, True] and np.isfinite(samples.x).all()


@pytest.mark.slow
def test_a_study_runs_where_compiled_code_cannot_be_saved():
    script = "import ica_asymptotics as ica; print(ica.simulate(['L', 'U'], 'pow3').mean['sym'])"
    nowhere = {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | nowhere)
    assert float(printed) == ica.simulate(["L", "U"], "pow3").mean["sym"]
