"""Data as they come: off the model, rounded, and with rows and columns that are no signal."""

import io
import re
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import signal
from sklearn.datasets import load_sample_image
from sklearn.feature_extraction.image import extract_patches_2d

import ica_asymptotics as ica

MIXING = np.array([[2, 1, 0], [0.5, -1, 1], [1, 1, 1]])
X = np.random.default_rng(0).laplace(size=(5000, 3)) @ MIXING.T
FRAME = pd.DataFrame(X, columns=list("abc"))


def cautioned(data, match, **options):
    """The fit, which must give this caution both as a warning and in its summary."""
    with pytest.warns(ica.AssumptionWarning) as caught:
        result = ica.fit(data, **options)
    with warnings.catch_warnings(action="ignore"):
        for text in (" ".join(str(one.message) for one in caught), repr(result)):
            assert re.search(match, text), text
    return result


def patches(name, side, n=20_000):
    grey = load_sample_image(f"{name}.jpg").mean(axis=2)
    return extract_patches_2d(grey, (side, side), max_patches=n, random_state=0).reshape(n, -1)


def assert_solved(data, method):
    with warnings.catch_warnings(action="ignore", category=ica.AssumptionWarning):
        result = ica.fit(data, method=method)
    y = result.sources
    nu = np.logaddexp(y, -y).mean(axis=0) - np.log(2) - 0.374567207491438
    c, g = nu if method == "sym2" else np.sign(nu), np.tanh(y)
    weighted, slopes = c[:, None] * (g.T @ y / len(y)), abs(c * (g * y - 1 + g * g).mean(axis=0))
    turns = (weighted - weighted.T) / np.add.outer(slopes, slopes)
    assert result.converged and abs(turns).max() < 1e-9


@pytest.mark.parametrize(("method", "n"), [("sym", 20_000), ("sym2", 5000)])
def test_image_patches_converge(method, n):
    assert_solved(patches("china", 5, n), method)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sym", "sym2"])
@pytest.mark.parametrize("side", [5, 6, 7, 8])
@pytest.mark.parametrize("name", ["china", "flower"])
def test_patches_of_every_size_converge(name, side, method):
    assert_solved(patches(name, side), method)


def test_a_long_fit_shows_progress_in_a_terminal(monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal)
    ica.fit(X)
    assert not terminal.getvalue()
    monkeypatch.setattr(sys.modules["ica_asymptotics.fitting.fit"], "_SECONDS_BEFORE_A_BAR", 0)
    ica.fit(X)
    assert "Fitting" in terminal.getvalue()


def test_periodic_signals_are_identified():
    t = np.linspace(0, 8, 20_000)
    z = np.column_stack([np.sin(2 * t), np.sign(np.sin(3 * t)), signal.sawtooth(2 * np.pi * t)])
    result = ica.fit(z @ MIXING.T)
    assert ica.md_index(result.unmixing, MIXING) < 0.1 and not result.unidentified


def with_average_reference(X):
    wide = np.column_stack([X, X @ [1, 2, -1]])
    return wide - wide.mean(axis=1, keepdims=True)


@pytest.mark.parametrize(
    "data",
    [
        (40 * np.column_stack([X, X[:, 0] - X[:, 1]])).round(),
        with_average_reference(X).round(2),
        with_average_reference(X[:300]).round(3).astype(np.float32),
        with_average_reference(X * 100).round() * 0.0488 + 7,
        np.vectorize(lambda x: float(f"{x:.3g}"))(with_average_reference(X)),
    ],
    ids=["counts", "decimals", "float32", "steps", "digits"],
)
def test_rounding_is_no_component(data):
    cautioned(data, r"rank 3.*rounding of column.*n_components=3")
    assert not ica.fit(data, n_components=3).cautions


def test_a_large_offset_is_not_taken_for_few_significant_digits():
    sources = np.random.default_rng(2).laplace(size=(1501, 2))
    assert not ica.fit(sources @ [[1, 1], [1, 1.1]] + [0, 1e6]).cautions


def test_levels_are_not_rounding():
    z = np.random.default_rng(0).random((5000, 2)) < [0.1, 0.3]
    assert not ica.fit(z @ [[1, 1], [1, 2]]).cautions


STEPS = np.arange(len(X))


@pytest.mark.parametrize(
    "clock",
    [
        STEPS / 250 - 0.5 * (STEPS // 700),
        STEPS % 1000 / 250,
        1.7e9 + STEPS + np.random.default_rng(0).normal(0, 3, len(X)),
        -np.cumsum(np.random.default_rng(0).exponential(size=len(X))),
        STEPS // 250,
    ],
    ids=["set back", "wrapping", "jitter", "countdown", "seconds"],
)
def test_a_clock_is_recognised(clock):
    cautioned(FRAME.assign(time=clock), r"column 'time' run one way.*--columns")


@pytest.mark.parametrize(
    ("rows", "match"),
    [([[0, 0, 0]], "Row 1 "), ([[1, 2, 3]], "Row 1 "), ([[0, 0, 0]] * 3, "Rows 1, 2, 3 ")],
)
def test_a_stray_row_is_named(rows, match):
    cautioned(np.vstack([[np.nan] * 3, rows, 50_000 + 100 * X]), match, drop_missing=True)


@pytest.mark.parametrize("change", [[[1, 0.3, 0], [0, 1, 0], [0, 0, 1]], "turn"], ids=str)
def test_a_mixing_that_changes_half_way(change):
    z = np.random.default_rng(1).laplace(size=(10_000, 3))
    z[5000:] @= np.array(
        [[0.96, 0.28, 0], [-0.28, 0.96, 0], [0, 0, 1]] if change == "turn" else change
    )
    cautioned(z @ MIXING.T, "halves of the rows disagree.*shorter stretches", errors="robust")


def test_columns_are_matched_by_name():
    result = ica.fit(FRAME)
    assert result.transform(FRAME[["c", "a", "b"]].assign(d=1.5)) == approx(result.sources)
    assert result.transform(FRAME[["c", "a", "b"]].rename(columns=str.upper)) == approx(
        result.sources
    )
    with pytest.raises(ica.InputError, match="'c' cannot be matched"):
        result.transform(FRAME.rename(columns={"c": "d"}))
    with pytest.warns(ica.AssumptionWarning, match="taken in order"):
        assert result.transform(FRAME.add_prefix("new ")) == approx(result.sources)


def test_columns_that_are_no_signal_are_left_out_with_a_note():
    frame = FRAME.assign(day=pd.Timestamp(2024, 1, 1), label="rest", dark=0.0)
    result = cautioned(frame, "(?s)'day'.*'label'.*constant.*'dark'", n_components=3)
    assert result.transform(frame) == approx(ica.fit(X).sources, abs=1e-7)
    assert not result.unmixing[:, 3].any() and not result.mixing_se[3].any()


def test_a_share_of_the_variance(cli, tmp_path):
    wide = X @ np.random.default_rng(0).normal(size=(3, 8))
    wide += np.random.default_rng(1).normal(0, 0.01, wide.shape)
    shares = np.cumsum(np.linalg.eigvalsh(np.corrcoef(wide.T))[::-1]) / 8
    assert len(ica.fit(wide, n_components=(shares[1] + shares[2]) / 2).unmixing) == 3
    np.save(tmp_path / "wide.npy", wide)
    for wanted in (0.999, 3):
        assert "3 components" in cli("fit", tmp_path / "wide.npy", "--n-components", wanted).out
    with pytest.raises(ica.InputError, match="share of the variance"):
        ica.fit(wide, n_components=1.5)


def test_a_tolerance_from_numpy():
    assert ica.fit(X, tol=np.float32(1e-4)).converged


def test_the_summary_is_one_screen(cli, tmp_path):
    rng = np.random.default_rng(0)
    np.save(
        tmp_path / "x.npy", np.hstack([rng.laplace(size=(9000, 25)), rng.normal(size=(9000, 15))])
    )
    lines = cli("fit", tmp_path / "x.npy").out.splitlines()
    assert sum(len(line) // 100 + 1 for line in lines) <= 24
    assert re.match(r"IC1 .* well ", lines[3]) and "15 not" in lines[13]
    assert "Mixing matrix" in cli("fit", tmp_path / "x.npy", "--matrices").out


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The components .* are not identified")
def test_a_head_start_finds_the_same_solution():
    rng = np.random.default_rng(0)
    long = np.hstack([rng.laplace(size=(250_000, 12)), rng.uniform(size=(250_000, 12))])
    long = long @ rng.normal(size=(24, 24))
    quick, plain = ica.fit(long), ica.fit(long, start=ica.fit(long, method="fobi").unmixing)
    assert quick.n_iter < plain.n_iter
    assert quick.sources[:100] == approx(plain.sources[:100], abs=1e-6)


def test_deflation_ends_row_by_row():
    with warnings.catch_warnings(action="ignore", category=ica.AssumptionWarning):
        result = ica.fit(patches("china", 5, 10_000), method="def", max_iter=300)
    assert result.converged and result.n_iter > 240
    assert abs(np.triu(np.tanh(result.sources).T @ result.sources, 1)).max() / 10_000 < 1e-9


def test_a_code_for_missing_values_is_named():
    coded = FRAME.copy()
    coded.loc[::100, "b"] = -999
    cautioned(coded, "column 'b', rows 0, 100, 200 and 47 more hold -999")


def test_the_error_of_a_subspace_is_declared():
    assert "choice of the subspace" in ica.fit(X, n_components=2).cautions[-1]


def test_a_column_that_numbers_a_few_blocks_is_a_clock():
    X = np.random.default_rng(0).laplace(size=(2000, 3))
    X[:, 1] = np.arange(2000) // 200
    with pytest.warns(ica.AssumptionWarning) as given:
        ica.fit(X)
    assert any("column 1 (counted from 0) run one way" in str(w.message) for w in given)


def test_copies_of_rows_get_a_caution_and_counts_do_not():
    rng = np.random.default_rng(0)
    X = rng.laplace(size=(2000, 3))
    with pytest.warns(ica.AssumptionWarning, match="Only 2,000 of the 3,500 rows differ"):
        ica.fit(np.vstack([X, X[500:]]))
    counts = rng.poisson(2, (3000, 3)) @ rng.normal(size=(3, 3))
    assert not ica.fit(counts, method="jade").cautions


def test_a_tail_with_no_fourth_moment_gets_a_caution():
    X = np.random.default_rng(0).standard_t([2.5, 9], size=(20_000, 2))
    (caution,) = ica.fit(X).cautions
    assert "The tails of IC1 are so heavy" in caution


def test_a_giant_row_is_not_blamed_on_the_rank():
    X = np.random.default_rng(0).laplace(size=(1000, 3))
    X[500] = 1.7e9
    with pytest.raises(ica.InputError, match="Row 500"):
        ica.fit(X)
