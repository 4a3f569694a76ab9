import numpy as np
import pandas as pd
import pytest

from sca import tagging
from sca.tables import InputError
from tests.tagging.studies import BLOCK_2008, example, from_matrix, small


def test_the_2008_candidates_have_the_printed_parameter_counts():
    fits = tagging.compare(example(2008)).fits.values()
    assert [fit.n_parameters for fit in fits] == [3, 6, 9, 12, 21, 7, 10, 13, 16, 25, 47, 50, 53, 56, 65]
    assert all(fit.converged for fit in fits)


@pytest.mark.parametrize(
    ("model", "tags", "telemetry", "joint"),
    [("constant", 6, 6, 9), ("by year", 10, 8, 13), ("by quarter", 12, 9, 15), ("by month", 28, 17, 31)],
)
def test_the_2009_candidates_have_the_printed_counts_less_c_hat(model, tags, telemetry, joint):
    study = example(2009)
    parts = (study.without("telemetry"), study.without("tags"), study)
    assert [tagging.fit(part, f"F {model}").n_parameters + 1 for part in parts] == [tags, telemetry, joint]


@pytest.mark.parametrize(
    "matrix", [[[80, 41, 19], [77, 35], [70]], [[80, 41, 19, 12, 5], [77, 35, 20, 9], [70, 39, 22]]]
)
def test_brownie_has_closed_forms_even_with_later_recovery_years(matrix):
    released = np.array([900, 800, 1000])
    rows = np.array([sum(row) for row in matrix])
    columns = np.array([sum(matrix[i][j - i] for i in range(j + 1)) for j in range(3)])
    later = np.array([sum(sum(matrix[i][j - i :]) for i in range(j + 1)) for j in range(3)])
    recovery = rows / released * columns / later
    survival = (rows / released * (1 - columns / later))[:2] * (released / rows)[1:]
    fit = tagging.fit(from_matrix(released, matrix, kind="brownie"))
    assert fit.converged and fit.n_parameters == 2 + len(matrix[0])
    assert fit.rates("recovery")["estimate"].dropna().tolist() == pytest.approx(recovery)
    assert fit.rates("survival")["estimate"].dropna().tolist() == pytest.approx(survival)
    variance = recovery**2 * (1 / rows - 1 / released + 1 / columns - 1 / later)
    assert fit.rates("recovery")["se"].dropna().tolist() == pytest.approx(np.sqrt(variance))


@pytest.mark.parametrize("scale", [1e-3, 1.0, 5e5])
def test_effort_in_any_unit_reduces_to_a_constant_rate(scale):
    plain = tagging.fit(small(reporting=0.4, harvest="constant"))
    with_effort = tagging.fit(small(reporting=0.4, harvest={"effort": [scale] * 3}))
    columns = ["estimate", "se", "lower"]
    assert with_effort.rates()[columns].to_numpy() == pytest.approx(plain.rates()[columns].to_numpy(), nan_ok=True)
    catchability = with_effort.parameters().loc["harvest", columns].to_numpy(float)
    assert catchability * scale == pytest.approx(plain.parameters().loc["harvest", columns].to_numpy(float))


def test_rates_per_month_and_per_year_are_the_same_fit():
    tables, found = example(2009).tables(), {}
    for unit in ("year", "period"):
        tags = {"releases": tables["releases"], "returns": tables["returns"], "plus_group": False}
        model = {"harvest": "quarter", "reporting": 0.6, "natural_mortality": {"year": 0.12, "period": 0.01}[unit]}
        study = tagging.load({"time": {"periods_per_year": 12, "rate_unit": unit}, "tags": tags, "model": model})
        found[unit] = tagging.fit(study)
    monthly, yearly = found["period"], found["year"]
    assert yearly.rates("harvest")["se"].tolist() == pytest.approx(12 * monthly.rates("harvest")["se"])
    for fit in found.values():
        annual = fit.annual_rates("harvest")
        assert annual["periods"].tolist() == [9, 12, 12]
        assert annual["estimate"][1] == pytest.approx(monthly.rates("harvest")["estimate"][9:21].sum())


def test_separate_rates_split_the_joint_likelihood():
    study = example(2009).with_model("apart", harvest="quarter and source", natural_mortality="source")
    apart = tagging.fit(study, "apart")
    tags, telemetry = (tagging.fit(study.without(part), "F by quarter") for part in ("telemetry", "tags"))
    assert apart.log_likelihood == pytest.approx(tags.log_likelihood + telemetry.log_likelihood, abs=1e-6)
    found = apart.rates("telemetry_harvest")["estimate"].tolist()
    assert found == pytest.approx(telemetry.rates("harvest")["estimate"].tolist(), abs=1e-7)


def test_high_reward_tags_give_the_ratio_estimator():
    releases = pd.DataFrame({"group": ["high_reward", "standard"], "release_year": 2001, "released": [300, 1000]})
    returns = releases.drop(columns="released").assign(recovery_year=2001, n=[90, 140])
    model = {"natural_mortality": 0.2, "reporting": {"by": "group", "fixed": {"high_reward": 1}}}
    fit = tagging.fit(tagging.load({"tags": {"releases": releases, "returns": returns}, "model": model}))
    ratio = tagging.reporting_rate(releases.assign(returned=[90, 140])).loc["standard", ["estimate", "se"]]
    assert fit.parameters().loc["reporting[standard]", ["estimate", "se"]].tolist() == pytest.approx(ratio.tolist())
    swept = tagging.sensitivity(fit, "reporting", [0.3]).fits[0.3].parameters()["estimate"]
    assert swept[["reporting[high_reward]", "reporting[standard]"]].tolist() == [1, 0.3]


@pytest.mark.parametrize(
    "study",
    [
        lambda: small(harvest="constant", reporting="constant"),
        lambda: from_matrix([900], [[80, 41, 19]], reporting=0.4),
        lambda: from_matrix([900], [[80, 41, 0]], reporting=0.4),
        lambda: small(reporting=0.4, natural_mortality="year"),
        lambda: small(reporting=0.4, natural_mortality={"by": "year", "upper": 0.05}),
    ],
)
def test_parameters_that_cannot_be_separated_are_named(study):
    fit = tagging.fit(study())
    assert not fit.converged
    assert "cannot separate" in fit.health.problem and "natural_mortality" in fit.health.problem
    assert fit.rates()["se"].isna().all() and set(fit.parameters()["status"]) == {"NOT CONVERGED"}
    assert "NOT CONVERGED" in repr(fit)
    with pytest.raises(InputError, match="did not converge"):
        tagging.stock_inputs(fit)


def test_a_cohort_without_returns_and_a_year_without_releases():
    fit = tagging.fit(
        from_matrix([900, 0, 3, 800], [[80, 41, 19, 9], [], [0, 0], [70]], reporting=0.4, harvest="constant")
    )
    assert fit.converged and np.isfinite(fit.log_likelihood) and fit.n_released == 1703
    assert fit.residuals().query("release_period == 2003")["observed"].tolist() == [0, 0, 3]


def test_a_rate_without_a_finite_estimate_is_marked():
    fit = tagging.fit(
        from_matrix([900, 800, 100], [[80, 41, 200], [77, 250], [60]], reporting=0.4, natural_mortality=0.2)
    )
    rates = fit.rates("harvest")
    assert rates["status"].tolist() == ["estimated", "estimated", "at limit"]
    assert tagging.stock_inputs(fit)["tag_harvest_f"]["year"].tolist() == [2001, 2002]


def test_a_rate_that_is_dragged_along_by_a_limit_is_marked_too():
    releases = pd.DataFrame({"release_year": [2001], "released": 100})
    returns = pd.DataFrame({"release_year": 2001, "recovery_year": 2001, "fate": ["harvest", "release"], "n": [40, 20]})
    model = {"reporting": 0.4, "natural_mortality": 0.2}
    fit = tagging.fit(tagging.load({"tags": {"releases": releases, "returns": returns}, "model": model}))
    assert fit.parameters()["status"].tolist()[:2] == ["at limit", "at limit"]


def test_a_model_that_rules_out_a_return_is_refused():
    with pytest.raises(InputError, match="rules out what was seen: 41 of the tags released in 2001"):
        tagging.fit(small(reporting=0.4, harvest={"by": "year", "fixed": {2002: 0}}))


def test_a_failed_candidate_has_no_weight_and_no_say_in_c_hat():
    study = small(reporting=0.4, harvest="constant").with_model("tangled", harvest="year", natural_mortality="year")
    comparison = tagging.compare(study)
    assert not comparison.converged and "NOT CONVERGED" in repr(comparison)
    assert comparison.table()["weight"].tolist() == pytest.approx([1, np.nan], nan_ok=True)
    pd.testing.assert_frame_equal(comparison.rates(), tagging.compare(study.only("model")).rates())


def test_c_hat_widens_errors_and_profiles():
    plain, wide = (tagging.fit(example(2001), c_hat=c_hat) for c_hat in (1, 4))
    assert wide.rates("harvest")["se"].tolist() == pytest.approx(2 * plain.rates("harvest")["se"])
    found = tagging.profile(wide, "harvest")
    for limit in (found.lower, found.upper):
        held = example(2001).with_model("held", harvest={"effort": [0.14, 0.34, 0.52], "fixed": limit})
        assert plain.log_likelihood - tagging.fit(held, "held").log_likelihood == pytest.approx(4 * 1.920729, abs=1e-4)


def test_derived_errors_match_numerical_derivatives():
    fit = tagging.fit(example(2008), BLOCK_2008)
    names = ["harvest[1999]", "selectivity[harvest, 1999, 3]", "release[1999]", "selectivity[release, 1999, 3]"]
    x, covariance = fit.parameters().loc[names, "estimate"].to_numpy(), fit.covariance().loc[names, names].to_numpy()

    def derived(x):
        z = x[0] * x[1] + 0.1 * x[2] * x[3] + 0.16
        return {"total_mortality": z, "survival": np.exp(-z), "exploitation": x[0] * x[1] / z * (1 - np.exp(-z))}

    for name, value in derived(x).items():
        slope = np.array([derived(x + 1e-20j * step)[name].imag * 1e20 for step in np.eye(4)])
        row = fit.rates(name).query("period == 2003 and age == 3").iloc[0]
        assert [row["estimate"], row["se"]] == pytest.approx([value, np.sqrt(slope @ covariance @ slope)])


def test_the_reporting_rate_moves_f_and_m_but_not_their_sum():
    swept = tagging.sensitivity(tagging.fit(small(reporting=0.4, harvest="constant")), "reporting", [0.3, 0.6])
    low, high = (rates["estimate"].iloc[0] for _, rates in swept.rates("harvest").groupby("reporting"))
    assert low == pytest.approx(2 * high)
    assert np.ptp(swept.rates("total_mortality")["estimate"]) < 1e-8


def test_chop_moves_late_returns_to_never_seen():
    fit = tagging.sensitivity(tagging.fit(small(reporting=0.4, harvest="constant")), "chop", [1]).fits[1]
    assert fit.residuals().query("release_period == 2001")["observed"].tolist() == [80, 41, 779]
    assert "19 returns" in fit.study.notices[-1]


def test_f_is_split_by_the_sectors_of_high_reward_returns():
    releases = pd.DataFrame({"group": ["high", "low"], "release_year": 2001, "released": 500})
    rows = [("high", "nets", 30), ("high", "anglers", 90), ("low", "nets", 50), ("low", "anglers", 10)]
    returns = pd.DataFrame(rows, columns=["group", "sector", "n"]).assign(release_year=2001, recovery_year=2001)
    model = {"natural_mortality": 0.2, "reporting": {"by": "group", "fixed": {"high": 1}}}
    tags = {"releases": releases, "returns": returns, "sector_groups": ["high"]}
    fit = tagging.fit(tagging.load({"tags": tags, "model": model}))
    split = fit.by_sector().set_index("sector")["estimate"] / fit.rates("harvest")["estimate"][0]
    assert split.to_dict() == pytest.approx({"anglers": 0.75, "nets": 0.25})
