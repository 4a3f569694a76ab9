"""Closed fleets, narrow selectivity and blocks of q, in analyses of a stock whose truth is known."""

import numpy as np
import pytest

import sca
from tests.assessment.exact_stock import YEARS, ExactStock, fishing, totals


def test_no_risk_is_given_for_a_quota_where_nothing_is_landed():
    truth = ExactStock(trawl=fishing([0.3] * 15 + [0]), anglers=fishing(0.1))
    fit = truth.fit(fleets={"trawl": truth.fleet("trawl"), "anglers": truth.fleet("anglers", kind="release")})
    result = sca.project(fit, spr=0.2, draws=20)
    assert result.table().risk_threshold.item() == 1 and np.isnan(result.table().risk_threshold_as_quota.item())
    assert "projected landings" in [check.name for check in result.checks()]
    assert sca.project(fit, spr=0.2, draws=20, selectivity_years=2).table().risk_threshold_as_quota.item() > 0.5


def test_a_point_is_met_where_the_directed_fleet_takes_none_of_the_reported_ages():
    young = [0.5, 1, 0.6, 0, 0, 0]
    truth = ExactStock(trawl=fishing(0.3, young), bycatch=fishing(0.06))
    fleets = {
        "trawl": truth.fleet("trawl", selectivity={"form": "fixed", "values": young}),
        "bycatch": truth.fleet("bycatch", directed=False),
    }
    fit = truth.fit(fleets=fleets, reporting={"f_ages": [4, 6]})
    table = sca.project(fit, draws=2, parameter_uncertainty=False).table()
    assert table.sspr[["F40%", "F30%"]].tolist() == pytest.approx([0.4, 0.3])


def test_a_closed_fleets_last_zero_does_not_change_the_retrospective():
    truth = ExactStock(trawl=fishing(np.linspace(0.2, 0.5, 16)), old=fishing([0.1] * 6 + [0] * 10))
    fits = [truth.fit(fleets={"trawl": truth.fleet("trawl", 15), "old": truth.fleet("old", n)}) for n in (15, 16)]
    short, long = (sca.retrospective(fit, 2).mohns_rho for fit in fits)
    assert abs(short["f_mean"]) > 1e-3 and long.tolist() == pytest.approx(short.tolist(), abs=1e-6)


def test_peels_keep_their_catch_if_the_whole_fishery_has_closed():
    fit = ExactStock(trawl=fishing([*np.linspace(0.2, 0.5, 15), 0])).fit()
    assert sca.retrospective(fit, 2).mohns_rho["f_mean"] == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize(("horizon", "scored"), [(1, [2015, 2013]), (2, [2013])])
def test_a_hindcast_does_not_score_a_year_whose_q_it_could_not_know(horizon, scored):
    truth = ExactStock(trawl=fishing(np.linspace(0.2, 0.5, 16)))
    values = totals(truth.index.value * np.where(YEARS < 2014, 1, 3), 0.2)
    survey = truth.survey(values=values, composition=None, catchability={"blocks": [2000, 2014]})
    result = sca.hindcast(truth.fit(indices={"survey": survey}), 3, horizon=horizon)
    assert result.predictions.year.tolist() == scored and result.mase.item() < 1e-4


def test_a_bound_without_effect_leaves_the_limits_of_a_derived_parameter():
    truth = ExactStock(trawl=fishing(0.3))
    fleets, name = {"trawl": truth.fleet("trawl", selectivity="by_age")}, "selectivity.trawl[6]"
    row = truth.fit(fleets=fleets, parameters={name: {"upper": 1.2}}).parameters().loc[name]
    assert row.status == "derived" and row.estimate > 1.2
    assert row.upper == pytest.approx(row.estimate * np.exp(1.96 * row.se / row.estimate), rel=1e-4)


def test_a_setting_for_an_f_that_steps_decide_names_the_step():
    truth = ExactStock(trawl=fishing(0.3))
    fleets = {"trawl": truth.fleet("trawl", f_steps={"largest": 1})}
    with pytest.raises(sca.InputError, match=r"worked out from f.trawl\[2014\] and f_step.trawl\[2015\]"):
        truth.fit(fleets=fleets, parameters={"f.trawl[2015]": {"start": 0.6, "fixed": True}})
