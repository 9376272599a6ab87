"""A study gives the same results wherever it runs, and leaves the process as it found it."""

import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from threadpoolctl import ThreadpoolController

import ica_asymptotics as ica
from ica_asymptotics.simulation import blas, running, workers

STUDY = {"sources": ["G3", "scipy.gumbel_r"], "methods": ["sym2"], "n": 400, "reps": 4600}
pytestmark = pytest.mark.filterwarnings("ignore::ica_asymptotics.ConvergenceWarning")


@pytest.fixture(scope="module")
def alone():
    return ica.simulate(**STUDY, n_jobs=1).to_json()


@pytest.fixture(autouse=True)
def a_task_for_each_block(monkeypatch):
    monkeypatch.setattr(running, "_TASK_VALUES", 1)


@pytest.fixture
def blas_threads():
    """Reads the limits, which start at 2. A thread that has ended set them, so none owns them."""
    libraries = ThreadpoolController().select(user_api="blas")

    def set_limits(limits):
        with ThreadPoolExecutor(1) as pool:
            pool.submit(libraries.limit, limits=limits).result()

    def read():
        return {library["num_threads"] for library in libraries.info()}

    before = libraries.info()
    set_limits(2)
    if read() != {2}:
        pytest.skip("this BLAS has no limit for the whole process")
    yield read
    set_limits(before)


def test_the_threading_backend_restores_blas(alone, blas_threads):
    with joblib.parallel_config("threading"):
        assert ica.simulate(**STUDY, n_jobs=3).to_json() == alone
    assert blas_threads() == {2}


def test_the_first_thread_to_leave_does_not_lift_the_limit(blas_threads):
    is_inside, may_leave = threading.Event(), threading.Event()

    def first():
        with blas.one_blas_thread():
            is_inside.set()
            may_leave.wait()

    with ThreadPoolExecutor(1) as pool:
        left = pool.submit(first)
        is_inside.wait()
        with blas.one_blas_thread():
            may_leave.set()
            left.result()
            assert 1 in blas_threads()
    assert blas_threads() == {2}


def test_a_failure_restores_blas(blas_threads, monkeypatch):
    monkeypatch.setattr(running, "run_blocks", lambda *_: 1 / 0)
    with joblib.parallel_config("threading"), pytest.raises(ZeroDivisionError):
        ica.simulate(**STUDY, n_jobs=2)
    assert blas_threads() == {2}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_the_multiprocessing_backend(alone, tmp_path):
    with joblib.parallel_config("multiprocessing"):
        assert ica.simulate(**STUDY, n_jobs=2, checkpoint=tmp_path / "a.npz").to_json() == alone


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
@pytest.mark.parametrize("route", ["scheduler", "joblib"])
def test_a_cluster_with_no_workers_is_waited_for(alone, route, monkeypatch, capsys):
    from distributed import Client, LocalCluster

    with LocalCluster(
        n_workers=0, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        say = workers._say_waiting
        monkeypatch.setattr(workers, "_say_waiting", lambda: (say(), cluster.scale(1)))
        if route == "scheduler":
            study = ica.simulate(**STUDY, scheduler=cluster.scheduler_address)
        else:
            with Client(cluster), joblib.parallel_config("dask", wait_for_workers_timeout=0.2):
                study = ica.simulate(**STUDY, n_jobs=2)
    assert study.to_json() == alone
    assert capsys.readouterr().err.count("no workers yet") == 1
