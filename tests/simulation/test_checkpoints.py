"""Checkpoints outlive releases, and replicates of two kinds are never mixed in silence."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ica_asymptotics as ica

STUDY = {"methods": ["jade"], "n": 100, "reps": 510, "n_jobs": 1}
INVERTED = ["scipy.gumbel_r", "density('exp(-x^4)')"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.npz"


def as_if_drawn_otherwise(path):
    with np.load(path) as archive:
        parts = dict(archive)
    (settings,) = json.loads(str(parts["settings"]))
    np.savez(path, **parts | {"settings": json.dumps([settings | {"draws": "0" * 16}])})


def test_a_study_that_the_first_release_began_is_finished(path):
    shutil.copy(Path(__file__).with_name("half_done_version_1.npz"), path)
    resumed, whole = (ica.simulate(INVERTED, **STUDY, checkpoint=c) for c in (path, None))
    assert resumed.distances["jade"] == pytest.approx(whole.distances["jade"], rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("first", [*INVERTED, stats.gumbel_r()], ids=["name", "formula", "object"])
def test_other_draws_of_the_same_sources_are_kept_and_declared_every_time(path, first):
    before = ica.simulate([first, "U"], **STUDY, checkpoint=path).to_json()
    as_if_drawn_otherwise(path)
    for _ in range(2):
        with pytest.warns(UserWarning, match="another release or machine drew"):
            assert ica.simulate([first, "U"], **STUDY, checkpoint=path).to_json() == before
    with pytest.raises(ica.InputError, match="seed was"):
        ica.simulate([first, "U"], **STUDY, seed=1, checkpoint=path)


@pytest.mark.parametrize(
    "first",
    [
        "L",
        ica.density(lambda x: x, 0, 1),
        type("Own", (type(stats.gumbel_r),), {})(name="gumbel_r")(),
    ],
    ids=["an exact sampler", "a function", "a borrowed name"],
)
def test_other_draws_that_may_be_of_other_sources_are_refused(path, first):
    ica.simulate([first, "U"], **STUDY, checkpoint=path)
    as_if_drawn_otherwise(path)
    with pytest.raises(ica.InputError, match="draws was"):
        ica.simulate([first, "U"], **STUDY, checkpoint=path)


def test_replicates_that_float32_may_have_spoilt_are_kept_and_declared_every_time(path):
    def study(g, checkpoint):
        return ica.simulate(["L", "U"], g, ["def"], reps=100, checkpoint=checkpoint).to_json()

    def as_if_from_an_earlier_release(path):
        with np.load(path) as archive:
            parts = {name: archive[name] for name in archive if name != "rounded"}
        np.savez(path, **parts)

    before = study("tanh(0.01)", path)
    assert study("tanh(0.01)", path) == before
    as_if_from_an_earlier_release(path)
    for _ in range(2):
        with pytest.warns(ica.AccuracyWarning, match="an earlier release fitted in float32"):
            assert study("tanh(0.01)", path) == before
    usual = study("tanh", path := path.with_name("usual.npz"))
    as_if_from_an_earlier_release(path)
    assert study("tanh", path) == usual
