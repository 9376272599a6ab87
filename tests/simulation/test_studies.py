import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import ica_asymptotics as ica
from ica_asymptotics.paper.table2 import table2
from ica_asymptotics.simulation import checkpoints
from ica_asymptotics.simulation.summary import agrees

CUBED = ica.Equation("E(G(yj))^3*E(g(yj)*yl) = E(G(yl))^3*E(g(yl)*yj)", name="cubed")


@pytest.mark.parametrize(
    ("source", "law"),
    [
        ("EP1.5", stats.gennorm(1.5)),
        ("L", stats.laplace()),
        ("logistic", stats.logistic()),
        ("t(5)", stats.t(5)),
        ("beta(0.5,2)", stats.beta(0.5, 2)),
        ("lognormal(0.5)", stats.lognorm(0.5)),
        ("density('x^-0.5*exp(-x)',0,inf)", stats.gamma(0.5)),
        ("density('(1+(x-800)^2/5)^-3')", stats.t(5)),
        ("scipy.gumbel_r", stats.gumbel_r()),
        ("mixture([1,1],[U,U],[-1,1],[1/3,1/3])", stats.uniform()),
    ],
)
def test_samplers(source, law):
    assert stats.kstest(law.mean() + law.std() * ica.sample(source, 200_000), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("sources", "g", "methods"),
    [
        (["G1", "beta(0.5,1)"], "tanh", ["def", "sym", "sym2", "optimal", "reloaded"]),
        pytest.param(["G1", "beta(0.5,1)"], "tanh", [CUBED], marks=pytest.mark.slow),
        (
            ["beta(0.3,1)", "U", "beta(0.5,1)"],
            "pow3",
            ["jade", "kjade(1)", "cumulants(0.8)", "sym2"],
        ),
        (["G3", "U"], "tanh", ["adaptive(tanh, pow3, skew)"]),
        pytest.param(["G3", "U"], ["lt(0)", "pow3"], ["optimal", "def"], marks=pytest.mark.slow),
    ],
)
def test_each_method_agrees_with_its_theory(sources, g, methods):
    study = ica.simulate(sources, g, methods, n=6000, reps=600, n_jobs=1)
    for method in methods:
        assert (study.verdict[method], study.failures[method]) == ("agrees", 0), method
        assert agrees(study.variances[method], study.variances_stderr[method], study.asv[method])


def test_a_finite_sample_are_is_near_its_limit():
    study = ica.simulate(["L", "U"], n=4000, reps=600)
    assert agrees(study.are("sym2", "def"), study.are_stderr("sym2", "def"), 2.24)  # Table 1
    assert study.are_stderr("sym2", "def") < 0.2


def test_a_wrong_formula_fails_the_same_test():
    study = ica.simulate(["G1", "N"], methods=["def"], n=4000, reps=4000, n_jobs=1)
    c = ica.moments("G1")
    sample = study.variances["def"][0, 1], study.variances_stderr["def"][0, 1]
    assert agrees(*sample, c.alpha)
    assert not agrees(*sample, (c.sigma2 + c.mu**2 - c.lambda_**2) / (c.lambda_ - c.delta) ** 2)


def test_the_covariances_of_fobi():
    sources = ["discrete([0,1],[9,1])", "discrete([0,1],[4,1])", "discrete([0,1],[3,2])"]
    errors = ica.simulate(
        sources, methods=["fobi"], n=40_000, reps=600, keep=True, n_jobs=1
    ).errors["fobi"]
    errors = errors - errors.mean(axis=0)
    products = np.einsum("rij,rkl->rijkl", errors, errors)
    sample = products.mean(axis=0), products.std(axis=0) / np.sqrt(len(errors))
    theory = ica.asv(sources, method="fobi").covariance()
    assert agrees(*sample, theory)
    assert not agrees(sample[0][2, 0, 2, 1], sample[1][2, 0, 2, 1], 0)


def test_failures_are_counted():
    with pytest.warns(ica.ConvergenceWarning, match="gave no estimate"):
        study = ica.simulate(["discrete([0,1],[9,1])", "U"], n=10, reps=200)
    assert study.failures["sym2"] >= np.isnan(study.distances["sym2"]).sum() > 40


def test_the_score_of_each_source():
    study = ica.simulate(["t(5)", "N"], "score", ["optimal"], n=4000, reps=300)
    assert study.limit["optimal"] == approx(ica.cramer_rao(["t(5)", "N"]).total)
    assert study.verdict["optimal"] == "agrees"


SENDS_SIGINT = pytest.mark.skipif(
    sys.platform == "win32", reason="Windows cannot send SIGINT to one process"
)
STUDY = {"sources": ["G3", "U"], "n": 500, "reps": 6000}


@pytest.fixture(scope="module")
def alone():
    return ica.simulate(**STUDY, n_jobs=1).to_json()


def test_workers_do_not_change_results(alone):
    assert ica.simulate(**STUDY, n_jobs=2).to_json() == alone


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_does_not_change_results(alone):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert ica.simulate(**STUDY, scheduler=cluster.scheduler_address).to_json() == alone


@pytest.mark.parametrize("stop", [pytest.param(signal.SIGINT, marks=SENDS_SIGINT), signal.SIGTERM])
def test_a_stopped_study_resumes(alone, tmp_path, stop):
    path = tmp_path / "study.npz"
    script = f"""if True:
        import signal, time, ica_asymptotics as ica
        from ica_asymptotics.simulation import checkpoints, running
        signal.signal(signal.SIGINT, signal.default_int_handler)
        running.SECONDS_BETWEEN_CHECKPOINTS, save, pauses = 0, checkpoints.save, [0, 60]
        checkpoints.save = lambda *a: (save(*a), time.sleep(pauses.pop()))
        ica.simulate(**{STUDY}, n_jobs=1, checkpoint={str(path)!r})
    """
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(stop)
    with np.load(path) as saved:
        assert 0 < saved["done"][0] < 12
    assert ica.simulate(**STUDY, checkpoint=path).to_json() == alone


def test_a_checkpoint_is_refused_and_kept(tmp_path, monkeypatch):
    path, small = (
        tmp_path / "study.npz",
        {"n": 200, "reps": 5, "checkpoint": tmp_path / "study.npz"},
    )
    ica.simulate(["L", "U"], **small)
    before = path.read_bytes()
    with pytest.raises(ica.InputError, match="other settings: seed was"):
        ica.simulate(["L", "U"], seed=1, **small)
    monkeypatch.setattr(checkpoints, "VERSION", 0)
    with pytest.raises(ica.InputError, match="newer"):
        ica.simulate(["L", "U"], **small)
    assert path.read_bytes() == before
    path.write_bytes(before[:300])
    with pytest.raises(ica.InputError, match="damaged"):
        ica.simulate(["L", "U"], **small)


@pytest.mark.slow
def test_table_2_at_full_size():
    assert table2().within >= 165


@pytest.mark.parametrize("g", ["tanh(0.002)", "gaus(0.0001)"])
def test_a_nearly_linear_g_fits_as_the_cube_that_it_tends_to(g):
    found, cube = (ica.simulate(["L", "U"], one, reps=100) for one in (g, "pow3"))
    for method, distances in cube.distances.items():
        assert found.distances[method] == approx(distances, rel=0.02, abs=0.02)


@pytest.mark.parametrize("g", ["tanh(0.00001)", "contrast('(x+10^6)^3')"])
@pytest.mark.filterwarnings("ignore::ica_asymptotics.ConvergenceWarning")
def test_a_contrast_that_rounding_hides_is_declared(g):
    with pytest.warns(ica.AccuracyWarning, match="rounding hides the rest"):
        study = ica.simulate(["G1", "G3"], g, ["sym2"], n=200, reps=2)
    assert "rounding hides the rest" in study.notes[0]
    with pytest.warns() as caught:
        ica.fit(ica.sample("G1", 400).reshape(-1, 2), g, max_iter=5)
    assert any("rounding hides the rest" in str(one.message) for one in caught)


def test_a_g_that_is_zero_on_whole_samples_is_noted():
    study = ica.simulate(["U", "beta(2,2)"], "bt(3)", ["sym", "jade"], reps=5)
    assert study.distances["sym"] == approx(study.distances["jade"], rel=1e-3, abs=1e-3)
    assert "keeps its start" in study.notes[0]
    assert not any("start" in note for note in ica.simulate(["L", "U"], "bt(1)", reps=2).notes)


def test_a_study_of_singular_samples_has_no_verdict_on_its_limit():
    with pytest.warns(ica.ConvergenceWarning, match="5 gave no estimate"):
        study = ica.simulate(["binomial(1,0.000001)", "U"], "pow3", ["sym"], n=50, reps=5)
    assert study.verdict["sym"] == "no estimate"


def test_a_scale_beyond_float32_changes_no_fit():
    gs = "gaus", "contrast('-10^39*exp(-x^2/2)')"
    plain, scaled = (ica.simulate(["L", "U", "G1"], g, ["def"], reps=70) for g in gs)
    assert scaled.distances["def"] == approx(plain.distances["def"], rel=1e-3, abs=1e-3)
