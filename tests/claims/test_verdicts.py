"""Claims on which a checker is easily wrong. Each is tried as a user would write it."""

import json

import pytest
from pytest import approx

import ica_asymptotics as ica
from ica_asymptotics.claims.claims_file import verdicts_of

slow = pytest.mark.slow


def file_of(*claims):
    tables = ("\n".join(f"{k} = {json.dumps(v)}" for k, v in claim.items()) for claim in claims)
    return "version = 1\n" + "".join(f"[[claim]]\n{table}\n" for table in tables)


def verdict(claim="", assume=(), **keys):
    for sign, key in ((">=", "at_least"), ("==", "equals")):
        if sign in claim:
            keys |= dict(zip(("left", key), claim.split(sign), strict=True))
    return verdicts_of(file_of({"assume": assume, **keys}).encode(), "text")[0]


KURTOSIS = "sign(E(yj^4)-3)*E(yj^3*yl) = sign(E(yl^4)-3)*E(yl^3*yj)"
SKEWNESS = "sign(E(yj^3))*E(yj^2*yl) = sign(E(yl^3))*E(yl^2*yj)"


@pytest.mark.parametrize(
    ("equation", "assume", "formula", "more"),
    [
        (KURTOSIS, "gaussian l", "(m6_j - m3_j^2 - beta_j^2 + {})/(beta_j - 3)^2", "6"),
        (KURTOSIS, "gaussian j", "(m6_l - m3_l^2 - 6*beta_l + 9 + {})/(beta_l - 3)^2", "6"),
        (SKEWNESS, "symmetric l", "(beta_j - 1 - m3_j^2 + {})/m3_j^2", "beta_l - 1"),
    ],
)
def test_a_sample_has_a_sign_where_its_limit_has_none(equation, assume, formula, more):
    assert ica.check(equation, formula.format(0), assume=assume).status == "refuted"
    assert ica.check(equation, formula.format(more), assume=assume).status == "proved"


@pytest.mark.parametrize(
    ("claim", "assume"),
    [
        pytest.param("E(score(zj)/zj) == -E(1/zj^2)", (), marks=slow),
        pytest.param("E(zj/(zj - 1)) == -E(1/(zj - 1)^2)", "gaussian j", marks=slow),
        pytest.param("E(zj*exp(zj^2)) == 0", "gaussian j", marks=slow),
        pytest.param("E(sqrt(zj)^2) == 0", (), marks=slow),
        pytest.param("1 >= sin(zj)^(m3_j^2)", (), marks=slow),
        ("log(m3_j) + log(-m3_j) == log(-m3_j) + log(m3_j)", ()),
        ("sqrt(1/2 - beta_j)^2 >= 0", ()),
    ],
)
def test_what_has_no_value_is_not_proved(claim, assume):
    try:
        assert verdict(claim, assume).status in ("supported", "undecided")
    except ica.AssumptionError as error:
        assert "no meaning" in str(error)


@slow
def test_symmetry_gives_no_mean_across_a_pole():
    assert verdict("E(1/zj) == 0", "symmetric").status != "proved"


@pytest.mark.parametrize(
    ("method", "formula", "options", "reason"),
    [
        ("def", "alpha_j", {"assume": "gaussian j"}, "Jacobian"),
        ("def", "alpha_j", {"assume": "symmetric", "g": "skew"}, "Jacobian"),
        ("def", "alpha_j", {"assume": "identical, gaussian l"}, "both sources are Gaussian"),
        ("fobi", "asv", {"assume": "identical"}, "Jacobian"),
        ("def", "alpha_j", {"assume": "odd g", "g": "skew"}, "odd"),
        ("def", "alpha_j*m3_l/m3_l", {"assume": "symmetric"}, "m3_l' ≠ 0"),
        ("def", "alpha_j + alpha_l - alpha_l", {"assume": "gaussian l"}, "λ_l - δ_l' ≠ 0"),
        ("E(g(yj)*yl)*atan(1/E(yl^3))", "alpha_j", {"assume": "symmetric"}, "no derivative"),
        ("E(yj^2*yl) = abs(E(yl^3))", "asv", {"assume": "symmetric l"}, "stays random"),
        ("E(g(yj)*g(yl))", "asv", {"assume": "symmetric"}, "not zero at the truth"),
    ],
)
def test_assumptions_that_make_a_condition_false(method, formula, options, reason):
    with pytest.raises(ica.AssumptionError, match=reason):
        ica.check(method, formula, **options)


def test_a_definition_and_a_reason_keep_their_conditions():
    text = file_of({"left": "one_l", "equals": "1", "assume": "symmetric l"})
    with pytest.raises(ica.AssumptionError, match="m3_l"):
        verdicts_of(f'{text}[define]\none_j = "m3_j/m3_j"'.encode(), "text")
    with pytest.raises(ica.AssumptionError, match="m3_j"):
        verdict("1 >= 0", "symmetric", because="(m3_j/m3_j)^2")


D = "(lambda_{0} - delta_{0})".format
SYM = "(sigma2_j + sigma2_l - lambda_j^2 + delta_l*(delta_l - 2*lambda_l))"


@pytest.mark.parametrize(
    ("claim", "assume", "condition"),
    [
        ("sum(beta_k) == p*beta_j", "identical", "these moments are finite"),
        ("m3_k == 0", "identical, symmetric j", "these moments are finite"),
        (f"asv_sym == {SYM}/(abs{D('j')} + abs{D('l')})^2", (), "ν_l ≠ 0"),
        (f"nu_j*{D('j')} >= 0", "sign condition", "these moments are finite"),
        (f"nu_j*{D('j')} + nu_l*{D('l')} >= 0", "sign condition", "these moments are finite"),
        ("max(beta_j, 3) >= 3", (), "these moments are finite"),
        ("m3_j/m3_j == 1", (), "m3_j ≠ 0"),
        ("log(beta_j*m6_j) == log(beta_j) + log(m6_j)", (), "these moments are finite"),
        ("E(score(zj)*g(zj)) == delta_j", (), "z_j has an absolutely continuous density"),
        ("E(zj^2*g(zj)) == mu_j + tau_j", "gaussian j", "these moments are finite"),
    ],
)
def test_proofs_and_their_conditions(claim, assume, condition):
    found = verdict(claim, assume)
    assert found.status == "proved"
    assert any(c.startswith(condition) for c in found.conditions)
    assert found.to_json()["conditions"] == list(found.conditions)
    assert condition in repr(found)


@pytest.mark.parametrize(
    ("claim", "assume"),
    [
        ("s_j^2 == 1", ()),
        ("s_l^2 == 1", "gaussian l"),
        ("sign(m3_j^2) == 1", ()),
        ("sign(beta_j - 3)^2 == 1", ()),
        ("(p - 2)*(p - 3)*(p - 4)*(p - 5)*(p - 6) == 0", ()),
        ("50 >= p", ()),
        ("max(p, 500) == 500", ()),
        ("100 >= 2^p", ()),
        ("zj >= -5", ()),
        ("sin(sign(delta_j)) == alpha_l^(40/asv_sym)", ()),
        ("sum(m3_k) == 0", "symmetric j, symmetric l"),
    ],
)
def test_claims_that_fail_only_at_an_edge(claim, assume):
    assert verdict(claim, assume).status == "refuted"


@pytest.mark.parametrize("claim", ["gamma(p)^gamma(0.5) >= 1", "exp(p) >= 0", "7^p/7^p == 1"])
def test_a_formula_that_grows_fast_is_not_tried_at_a_huge_p(claim):
    assert verdict(claim).status == "proved"


@pytest.mark.parametrize(
    "claim",
    [
        "sign(1.75) - cosh(asv) >= s_j",
        "abs(sinh(erf(asv))) >= s_j",
        "log(tanh(alpha_j^7)) >= s_j",
        "gamma(gamma(p)) >= 1",
        "abs(alpha_l) + tanh(zj) >= exp(alpha_l*1e9)",
        "1 >= exp(asv*1e9)",
    ],
)
def test_size_counts_inside_functions(claim):
    with pytest.raises(ica.InputError, match="too large"):
        verdict(claim, method="sym")


@pytest.mark.parametrize("tiny", ["tau_j/10^20", "1e-30", "mu_j^2*1e-300"])
def test_a_tiny_difference_is_evaluated_by_itself(tiny):
    witness = ica.check("def", f"alpha_j + {tiny}").witness
    c = ica.moments(witness.sources[0], witness.g)
    expected = {"tau_j/10^20": c.tau / 1e20, "1e-30": 1e-30, "mu_j^2*1e-300": c.mu**2 * 1e-300}
    assert float(witness.difference) == approx(expected[tiny], rel=1e-4, abs=0)
    assert len(set(str(witness).split(": ")[1].split(" against "))) == 2


def test_a_tiny_difference_from_the_variance_of_sym2():
    above = "nu_j^2*(sigma2_j - lambda_j^2) + nu_l^2*(sigma2_l + delta_l*(delta_l - 2*lambda_l))"
    formula = f"({above})/(nu_j*{D('j')} + nu_l*{D('l')})^2 + tau_j/10^20"
    witness = ica.check("sym2", formula).witness
    tau = ica.moments(witness.sources[0], witness.g).tau
    assert float(witness.difference) == approx(tau / 1e20, rel=1e-4, abs=0)


@slow
def test_a_tiny_difference_that_algebra_cannot_isolate():
    for_tanh = "(1 - delta_j - mu_j^2 - lambda_j^2)/(lambda_j - delta_j)^2 + 1e-40"
    witness = ica.check("def", for_tanh, g="tanh").witness
    assert float(witness.difference) == approx(1e-40, rel=1e-5, abs=0)  # it has five digits


@pytest.mark.parametrize(
    ("claim", "assume", "fails"),
    [
        ("beta_j >= 1.5", (), lambda beta: beta < 1.5),
        ("beta_j >= 1.001", "symmetric", lambda beta: beta < 1.001),
        ("20 >= beta_j", (), lambda beta: beta > 20),
        ("1e6 >= beta_j", "symmetric", lambda beta: beta > 1e6),
        ("(beta_j - 2.345)^2 >= 1e-4", (), lambda beta: abs(beta - 2.345) < 0.01),
        pytest.param("1e30 >= beta_j", (), lambda beta: beta > 1e30, marks=slow),
    ],
)
def test_a_witness_can_be_pasted(claim, assume, fails):
    assert fails(ica.moments(verdict(claim, assume).witness.sources[0], "pow3").beta)


def test_skewness_has_either_sign():
    assert verdict("m3_j >= 0").witness.left < 0 < verdict("0 >= m3_j").witness.right


@slow
@pytest.mark.filterwarnings("ignore:.*So ν is infinite")  # on a half-line, where I can be finite
@pytest.mark.parametrize("claim", ["I_j >= 1.02", "I_j >= 1.0001", "1000 >= I_j"])
def test_a_witness_for_the_score_is_regular(claim):
    witness = verdict(claim).witness
    information = ica.moments(witness.sources[0], "score").sigma2
    assert information == approx(witness.left if claim[0] == "I" else witness.right)
    ica.cramer_rao(witness.sources)


def test_a_witness_meets_the_assumptions():
    assert len(set(verdict("sum(beta_k) == 2*beta_j", "identical").witness.sources)) == 1
    witness = verdict("total_sym >= total_sym2", "symmetric, odd g").witness
    assert [ica.moments(source, witness.g).mu for source in witness.sources] == [0, 0]


@slow
def test_supported_says_what_was_tried():
    detail = verdict("beta_j >= 1 + m3_j^2").detail
    assert all(words in detail for words in ("no proof", "two-point", "shapes chosen"))


def test_assumptions_can_make_an_equation_zero_at_the_truth():
    jacobian = "(delta_j*lambda_l - lambda_j*delta_l)"
    formula = f"(sigma2_j*sigma2_l + lambda_j^2*delta_l*(delta_l - 2*lambda_l))/{jacobian}^2"
    assert ica.check("E(g(yj)*g(yl))", formula, assume="symmetric, odd g").status == "proved"


@pytest.mark.parametrize(
    ("equation", "assume"),
    [("E(g(yj)*yl^3)", "symmetric l"), ("E(g(yj)*yl) + E(yj^4) - E(yl^4)", "identical")],
)
def test_an_equation_that_is_zero_only_by_assumption(equation, assume):
    assert ica.check(equation, asv_diagonal="(beta_j - 1)/4", assume=assume).status == "proved"
    with pytest.raises(ica.AssumptionError, match="not zero at the truth"):
        ica.check(equation, asv_diagonal="(beta_j - 1)/4")


@pytest.mark.parametrize(
    "equation",
    [
        "log(E(exp(yj + yl))) - log(E(exp(yj))) - log(E(exp(yl)))",
        "sqrt(E(yj^4*exp(yl))) - sqrt(E(yj^4))*sqrt(E(exp(yl)))",
    ],
)
def test_logarithms_and_roots_of_positive_means(equation):
    assert any("> 0" in condition for condition in ica.derive(equation).conditions)


@slow
def test_a_zero_that_cannot_be_decided():
    equation = "E(g(yj)*yl) + E(tanh(yj)^2) + E(sech(yj)^2) - 1"
    assert ica.check(equation, "alpha_j").status == "undecided"
    with pytest.raises(ica.AccuracyError, match="cannot be decided"):
        ica.derive(equation)


def test_an_objective_is_rotated_inside_its_sums():
    assert verdict(method="def", objective="E(G(yj)) + sum(E(yk^4))").status == "refuted"
    assert verdict(method="def", objective="E(G(yj)) + sum(E(yk^2))").status == "proved"


@pytest.mark.parametrize(
    "bad", [{"asv": "alhpa_j"}, {"asv": "1", "assume": "gaussian j"}, {"name": 3}]
)
def test_one_bad_claim_among_several(cli, tmp_path, bad):
    claims = [{"method": "def"} | one for one in ({"asv": "alpha_j"}, bad, {"asv": "alpha_l"})]
    (path := tmp_path / "claims.toml").write_text(file_of(*claims))
    run = cli("verify", path, "--json")
    statuses = [v["status"] for v in json.loads(run.out)["verdicts"]]
    assert (run.status, statuses) == (2, ["proved", "refused", "refuted"])
    assert "claim 2" in run.err


def test_a_bad_definition_stops_only_the_claims_that_use_it():
    text = file_of({"left": "d_l", "equals": "0"}, {"left": "1", "equals": "1"})
    verdicts = verdicts_of(f'{text}[define]\nd_j = "1 +"'.encode(), "text")
    assert [v.status for v in verdicts] == ["refused", "refused", "proved"]
    assert not verdicts.ok


def test_a_case_in_which_a_claim_divides_by_zero_is_passed_over():
    """log(s_j) is 0 or not real, whatever the source."""
    text = b"version=1\n[[claim]]\nleft='1/log(s_j)'\nat_least='s_j'"
    assert verdicts_of(text, "a test")[0].status == "undecided"


def test_the_poles_of_gamma_are_not_searched_for():
    text = b"version=1\n[[claim]]\nleft='gamma(zj*p)'\nat_least='zj'"
    assert verdicts_of(text, "a test")[0].status == "undecided"
