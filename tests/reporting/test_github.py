"""Markdown stays within the mathematics that GitHub shows, or says that it does not."""

import re
import subprocess

import pytest

import ica_asymptotics as ica
from ica_asymptotics.reporting import github
from ica_asymptotics.reporting.blocks import Math, Paragraph

SHORTER = {
    r"x_{j}^{2}": r"x_j^2",
    r"\frac{1}{2}": r"\frac 12",
    r"\frac{a_{j} + 1}{2} {x}": r"\frac{a_j + 1}2 {x}",
    r"\frac{N}{\frac{a}{bc}}": r"\frac N{\frac a{bc}}",
    r"\bar{z}_{l} \mathrm{E}[y]": r"\bar z_l \mathrm E[y]",
    r"x^{2}3 y^{2}.5": r"x^2 3 y^2 .5",
    r"\sqrt{2}x \sqrt[3]{2}": r"\sqrt 2 x \sqrt[3]{2}",
}
KEPT = [r"x_{jl}^{-1} 10^{10}", r"{x_j}^2 {}+ a^{\frac 12}", r"\{a\} \text{a} \text{a\_{b}}"]


@pytest.mark.parametrize("code", [*SHORTER, *KEPT])
def test_only_needless_braces_go(code):
    assert github.spelled(code) == SHORTER.get(code, code)


def formulas(page):
    return re.findall(r"\$`(.*?)`\$", page) + re.findall(r"```math\n(.*?)\n```", page, re.DOTALL)


@pytest.fixture(scope="module")
def six_methods():
    return ica.report(["L", "G3"], methods=["def", "sym", "sym2", "optimal", "jade", "fobi"])


@pytest.mark.slow
def test_six_methods_fit_on_a_page(six_methods):
    assert sum(1 + code.count("{") for code in formulas(six_methods.markdown())) < 1200


@pytest.mark.slow
def test_tex_sets_every_character_where_it_did(six_methods, typeset, tmp_path, monkeypatch):
    def picture():
        codes = [*formulas(repr(six_methods)), *map(github.spelled, SHORTER)]
        (path := tmp_path / "page.tex").write_text(
            r"\documentclass{article}\usepackage{amsmath}\textwidth=20cm\hoffset=-4cm"
            r"\def\lt{<}\def\gt{>}\begin{document}"
            + "\n".join(rf"\[{code}\]" for code in codes)
            + r"\end{document}",
            "utf-8",
        )
        typeset(path)
        return subprocess.check_output(["pdftoppm", "-gray", "-r", "100", path.with_suffix(".pdf")])

    shorter = picture()
    monkeypatch.setattr(github, "_unbraced", "".join)
    assert hash(picture()) == hash(shorter)


@pytest.mark.parametrize(
    ("code", "copies", "what"),
    [("x", 2000, "This page"), ("x_{jl}", 1000, "This page"), ("x_{jl}" * 999, 1, "One formula")],
    ids=["formulas", "braces", "one formula"],
)
def test_a_page_past_a_limit_warns(code, copies, what, tmp_path):
    def page(*codes):
        return ica.Document("", tuple(Paragraph(Math(one)) for one in codes))

    page(*[code] * copies).markdown()
    past = page(*[code] * (copies - 1), code + "{ab}")
    for write in (past.markdown, lambda: past.save(tmp_path / "a.md")):
        with pytest.warns(UserWarning, match=f"{what}.* counts .,001 .* Write .html"):
            write()
    past.save(tmp_path / "a.tex")
    assert repr(past) == (tmp_path / "a.md").read_text("utf-8")
