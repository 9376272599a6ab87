"""Against moments from a separate 60-digit program."""

import csv
from pathlib import Path

import mpmath
import pytest

import ica_asymptotics as ica

ROWS = list(
    csv.DictReader((Path(__file__).parents[2] / "data/moments.csv").read_text().splitlines())
)


@pytest.mark.parametrize("digits", [None, 30])
@pytest.mark.parametrize("source", list(dict.fromkeys(row["source"] for row in ROWS)))
def test_every_row_is_met(source, digits):
    for row in (row for row in ROWS if row["source"] == source):
        result = ica.moments(source, row["g"], digits=digits)
        with mpmath.workdps(50):
            for name in ("beta", "nu", "mu", "sigma2", "lambda", "delta", "tau"):
                value, expected = (
                    getattr(result, name.replace("lambda", "lambda_")),
                    mpmath.mpf(row[name]),
                )
                assert isinstance(value, mpmath.mpf if digits else float)
                assert abs(value - expected) <= abs(expected) * 10.0 ** -(digits or 12), (
                    row["g"],
                    name,
                )
