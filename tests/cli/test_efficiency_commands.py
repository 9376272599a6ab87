import json
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("options", "printed"),
    [
        ([], "0.87476460611"),
        (["--g", "pow3", "--exact"], "150539/215159"),
        (["--digits", 30], "0.874764606109654665677337033171"),
    ],
)
def test_are_prints_the_number_alone(cli, options, printed):
    assert cli("are", "laplace", "uniform", *options) == (0, printed + "\n", "")


def test_json_keeps_every_digit(cli):
    result = json.loads(cli("are", "L", "U", "--digits", 30, "--json").out)
    assert result["are"] == "0.874764606109654665677337033171"
    assert json.loads(cli("moments", "L", "--g", "pow3", "--json").out)["lambda"] == pytest.approx(
        6
    )


def test_a_warning_goes_to_standard_error(cli):
    run = cli("asv", "t(3)", "U", "--json")
    assert run.status == 0
    assert json.loads(run.out)["variances"][0][0] == "inf"
    assert run.err.startswith("warning: Assumption A3")


@pytest.mark.parametrize("order", ["1,0", "2,1"])
def test_order(cli, order):
    assert (
        "diagonal: 17\n"
        in cli("asv", "L", "G2", "--g", "pow3", "--method", "def", "--order", order).out
    )


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("are lapalce U", "Did you mean 'laplace'"),
        ("are L", "from 2"),
        ("asv N N", "A1"),
        ("aer L U", "are"),
        ("reproduce tabel1", "table1"),
        ("asv L U --order x", "--order"),
    ],
)
def test_refusals(cli, arguments, advice):
    run = cli(*arguments.split())
    assert (run.status, run.out) == (2, "")
    assert advice in run.err


def test_a_plain_are_loads_no_heavy_library():
    code = "import sys, ica_asymptotics.cli as c; c.efficiency.are(['L', 'U']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"scipy.stats", "matplotlib", "sklearn"} & set(loaded)
