import contextlib

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from ica_asymptotics import InputError
from ica_asymptotics.methods.registry import as_method
from ica_asymptotics.nonlinearities import as_nonlinearity
from ica_asymptotics.parsing.formulas import X, parameter, parse_formula
from ica_asymptotics.sources.reading import as_source


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("2^3", 8),
        ("2x", 2 * X),
        ("e^-x", sp.exp(-X)),
        ("ln(x)", sp.log(X)),
        ("−x²", -(X**2)),
        ("2^3^2", 512),
        ("x(1-x)", X * (1 - X)),
        ("||x|-1|", abs(abs(X) - 1)),
        ("1.75", sp.Rational(7, 4)),
        ("1e-3x", X / 1000),
        ("lambda*N*I*gamma*beta", sp.Mul(*map(parameter, ["lambda", "N", "I", "gamma", "beta"]))),
    ],
)
def test_formulas_mean_what_a_mathematician_means(text, meaning):
    assert parse_formula(text) == meaning


@pytest.mark.parametrize(
    "text",
    [
        '__import__("os")',
        "x.real",
        "9^9^9^9",
        "exp(exp(exp(exp(9))))",
        "(" * 10_000 + "x" + ")" * 10_000,
        "(" * 31 + "x" + ")" * 31,
        "x+" * 1001 + "x",
        "1e999999999",
        "1/0",
        "sqrt(-1)",
        "1/2x",
        "[x]",
        "",
    ],
    ids=lambda text: text[:20],
)
def test_bad_formulas_are_refused(text):
    with pytest.raises(InputError):
        as_source(f"density('{text}')")


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("L", "exp_power(1)"),
        ("EP1.5", " Exp_Power( 3/2 )"),
        ("g3", "gamma(a=3)"),
        ("exponential", "G1"),
        ("scipy.chi2(6, 2, 5)", "gamma(3)"),
    ],
)
def test_spellings_of_one_source(a, b):
    assert as_source(a) == as_source(b)


@pytest.mark.parametrize(
    ("read", "text", "advice"),
    [
        (as_source, "lapalce", "Did you mean 'laplace'"),
        (as_source, "gamma", r"gamma\(a\)"),
        (as_source, "gamma(-1)", "positive"),
        (as_source, "discrete([1,1],[1,1])", "constant"),
        (as_source, "gaussian_mixture([1],[0,1],[1])", "same length"),
        (as_source, "scipy.weibul_min(2)", "weibull_min"),
        (as_nonlinearity, "tan", "Did you mean 'tanh'"),
        (as_method, "sim2", "Did you mean 'sym2'"),
    ],
)
def test_errors_give_the_remedy(read, text, advice):
    with pytest.raises(InputError, match=advice):
        read(text)


PIECES = [
    *[
        "x",
        "a",
        "e",
        "pi",
        "0",
        "1",
        "2",
        "9",
        "0.5",
        "1e9",
        "+",
        "-",
        "*",
        "/",
        "^",
        "(",
        ")",
        "(",
        ")",
        "[",
        "]",
        ",",
        "|",
        "'",
        "=",
        ".",
        "inf",
    ],
    *[
        "exp(",
        "log(",
        "abs(",
        "sqrt(",
        "gamma(",
        "max(",
        "sign(",
        "t(",
        "beta(",
        "density(",
        "discrete(",
        "mixture(",
        "contrast(",
    ],
    *["cumulants(", "kjade(", "scipy.", "EP", "G", "N", "²", "−"],
]
SOUP = st.lists(st.sampled_from(PIECES), max_size=14).map("".join)


@settings(max_examples=400)
@given(SOUP | st.text(max_size=30))
def test_the_parsers_raise_nothing_but_input_error(text):
    for read, form in [
        (as_source, "{}"),
        (as_source, "density('{}')"),
        (as_source, "gamma({})"),
        (as_nonlinearity, "tanh({})"),
        (as_method, "{}"),
    ]:
        with contextlib.suppress(InputError):
            assert read(form.format(text)) is not None


def test_a_factorial_that_sympy_would_write_out_is_refused():
    with pytest.raises(InputError, match="inside gamma"):
        parse_formula("gamma(sign(x) + 1e9)")


@pytest.mark.parametrize("text", ["x/40^1e-9", "40^0.999999999", "(x/40)^1e-9"])
def test_a_root_that_sympy_would_write_out_is_refused(text):
    with pytest.raises(InputError, match="too many digits"):
        parse_formula(text)
    assert float(parse_formula("1/10^1e-9")) == pytest.approx(10**-1e-9, rel=1e-14)
