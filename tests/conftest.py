import os
from pathlib import Path
from typing import NamedTuple

import gmpy2
import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from sympy import QQ
from sympy.core.sympify import converter

os.environ.setdefault("OMP_NUM_THREADS", "1")  # the test processes already fill the cores
if os.environ.get("ICA_NARROW_LONGDOUBLE"):  # as on Windows and Apple Silicon
    wide, np.longdouble = np.longdouble, np.float64
    from ica_asymptotics.integration.numbers.arithmetic import DOUBLE, WIDEST

    np.longdouble = wide
    assert WIDEST is DOUBLE

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""
    from ica_asymptotics.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def data():
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[1]


@pytest.fixture(autouse=True, scope="session")
def _no_fraction_reaches_sympy():
    """Unless its ground types are GMP's, SymPy rounds our fractions to floats in silence."""

    def refuse(value):
        raise AssertionError(f"{value!r} reached SymPy: pass it through as_rational")

    if QQ.dtype is not gmpy2.mpq:
        converter[gmpy2.mpq] = refuse
