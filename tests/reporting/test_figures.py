import csv
import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy import stats

import ica_asymptotics as ica
from ica_asymptotics.paper.figures import MIXTURES
from ica_asymptotics.reporting.maps import are_levels


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize(
    ("source", "law"),
    [
        ("G3", stats.gamma(3)),
        ("density('exp(-abs(x-7))')", stats.laplace()),
        ("scipy.gumbel_r", stats.gumbel_r()),
    ],
)
def test_densities(ax, source, law):
    assert ica.plots.densities([source], ax) is ax
    z, f = ax.lines[0].get_data()
    assert f == approx(law.std() * law.pdf(law.mean() + law.std() * z), abs=1e-9)


def test_objectives(ax):
    peaks = [
        line.get_ydata().max() for line in ica.plots.objectives(MIXTURES, "gaus", ax).lines[1:]
    ]
    assert peaks == approx([1.4244, 1.3859, 1.9807], abs=2e-3)


def test_the_colour_scale_is_centred_on_one():
    levels = np.log(are_levels(np.array([0.9, 1.2, 2.7])))
    assert levels == approx(-levels[::-1]) and levels[-1] >= np.log(2.7)


def test_undefined_regions_are_marked(ax):
    ica.plots.are_map(ica.are_grid("t(4..9)", "gamma(1..3)", "pow3", points=8), ax)
    assert [t.get_text() for t in ax.get_legend().get_texts()] == ["equal efficiency", "undefined"]
    assert ax.patches[0].get_hatch()


def test_intervals(ax):
    fit = ica.fit(np.random.default_rng(0).exponential(size=(3000, 3)))
    segments = np.array(ica.plots.intervals(fit, 1, ax).collections[0].get_segments())
    assert np.ptp(segments[:, :, 0], axis=1) == approx(2 * 1.959964 * fit.mixing_se[:, 1])


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_the_map_command(cli, tmp_path, name, start):
    second = "U" if name == "a.svg" else "exp_power(1..3)"
    assert cli("map", "exp_power(1..3)", second, "--points", 5, "-o", tmp_path / name).status == 0
    assert (tmp_path / name).read_bytes().startswith(start)
    _, first, *_ = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert float(first[2]) == approx(0.874764606 if second == "U" else 1)


@pytest.mark.slow
def test_the_reproduction(cli, tmp_path, typeset):
    run = cli("reproduce", "--reps", 4, "--n-jobs", 1, "-o", tmp_path / "paper", "--json")
    assert run.status == 0
    assert sum(cell["differs"] for cell in json.loads(run.out)["table1"]["cells"]) == 10
    text = typeset(tmp_path / "paper/reproduction.tex")
    for part in ("Errata", "Table 2", "Figure 1.", "Figure 4.", "Verdicts", "1.0803 against 1.23"):
        assert part in text
