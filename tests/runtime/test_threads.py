"""Threads disturb neither one another's numbers nor the settings of the process."""

import io
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.io import wavfile

import ica_asymptotics as ica
from ica_asymptotics.runtime.muting import muted

MIXING = [[1, 2, 0.5], [0, 1, 3], [1, 0, 0.1]]


@pytest.fixture
def in_threads():
    """Run calls in four threads that take turns often, while the caller changes its precision."""

    def run(calls):
        filters = list(warnings.filters)
        with ThreadPoolExecutor(4) as pool:
            futures = [pool.submit(call) for call in calls]
            while not all(future.done() for future in futures):
                with mpmath.workdps(5):
                    threading.Event().wait(1e-4)
                    assert mpmath.mp.dps == 5
        assert warnings.filters == filters
        return [future.result() for future in futures]

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield run
    sys.setswitchinterval(interval)
    assert mpmath.mp.dps == 15


@pytest.mark.parametrize(
    ("method", "of", "part"),
    [
        ("sym2", "unmixing", "covariance"),
        ("jade", "mixing", "covariance"),
        ("fobi", "unmixing", "entry_variances"),
    ],
)
def test_covariances_keep_their_digits(in_threads, method, of, part):
    sources = ["L", "U", "G3"]
    exact = getattr(ica.asv(sources, "pow3", method, exact=True), part)(MIXING, of)
    calls = [getattr(ica.asv(sources, "pow3", method, digits=n), part) for n in (40, 10)]
    results = in_threads([lambda call=call: call(MIXING, of) for call in calls * 8])
    for result in results[::2]:
        assert {type(value) for value in result.flat} == {mpmath.mpf}
        assert np.array_equal(result, results[0])
    for value, true in zip(results[0].flat, exact.flat, strict=True):
        assert abs(sp.Float(value, 60) - true).evalf(60) <= 1e-39 * abs(true)


@pytest.mark.parametrize("kind", [mpmath.mpf, sp.Float, Decimal, Fraction, np.float32, str])
def test_no_kind_of_entry_limits_the_digits(kind):
    result, entries = ica.asv(["L", "U"], digits=40), [[3, 0.25], [1.5, 7]]
    mixing = [[kind(entry) for entry in row] for row in entries]
    with mpmath.workdps(3):
        covariance = result.covariance(mixing)
    assert np.array_equal(covariance, result.covariance(entries))


def test_muting_holds_for_one_thread_and_one_category():
    filters = list(warnings.filters)
    with muted(ica.AccuracyWarning), ThreadPoolExecutor(1) as pool:
        warnings.warn("muted", ica.AccuracyWarning, stacklevel=1)
        with pytest.raises(ica.AssumptionWarning):
            warnings.warn("another category", ica.AssumptionWarning, stacklevel=1)
        with pytest.raises(ica.AccuracyWarning):
            pool.submit(warnings.warn, "another thread", ica.AccuracyWarning).result()
    assert warnings.filters == filters


def test_a_ranking_hides_no_warning_of_another_thread(in_threads):
    def warns():
        with pytest.raises(ica.AccuracyWarning):  # which the suite turns into an error
            ica.moments("scipy.chi(78)")

    def ranks():
        return ica.compare(["scipy.chi(78)", "U"], "tanh", ["sym", "def"]).to_json()

    alone = ranks()
    assert in_threads([ranks, warns] * 10) == [alone, None] * 10


def test_a_recording_that_is_cut_short_is_noticed_in_any_thread(in_threads, tmp_path):
    wavfile.write(content := io.BytesIO(), 8000, np.arange(600, dtype=np.int16).reshape(-1, 2))
    (tmp_path / "whole.wav").write_bytes(content.getvalue())
    (tmp_path / "short.wav").write_bytes(content.getvalue()[:-40])

    def read():
        with pytest.raises(ica.InputError, match="ends before"):
            ica.read_data(tmp_path / "short.wav")
        return ica.read_data(tmp_path / "whole.wav").standardised().values.shape

    assert in_threads([read] * 20) == [(300, 2)] * 20
