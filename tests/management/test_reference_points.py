import json

import numpy as np
import pytest
from scipy.optimize import brentq

import sca
from sca.assessment.fit import Fit
from sca.estimation.estimate import estimate_at
from sca.model.assembly import assemble
from tests.assessment.known_stock import fit_at, known_fit, known_stock, with_catch
from tests.model.random_stocks import RandomStock

ASAP_STOCKS = [
    "atlantic_herring",
    "bluefish",
    "gom_cod",
    "mackerel",
    "plaice",
    "pollock",
    "redfish",
    "snema_winter_flounder",
    "tautog",
]
ASAP_NAMES = {"F30": "F30%", "F40": "F40%", "F01": "F0.1", "Fmax": "Fmax", "Fmsy": "Fmsy"}


def plain_equilibrium(fit, multiplier):
    """One recruit followed for 400 years, and recruitment iterated, from the stock's own settings."""
    stock, values = fit.stock, fit.estimate.by_name()
    last, ages, n_ages = stock.year_range[-1:], range(stock.ages[0], stock.oldest_age + 1), len(fit.ages)
    biology, fishing, landing = stock.biology, np.zeros(n_ages), np.zeros(n_ages)
    for name, fleet in stock.fleets.items():
        dead = fit.f_at_age(name).to_numpy()[-1] * (multiplier if fleet.directed else 1)
        released = fleet.release_share.over(last, stock.age_range)[0] if fleet.release_share else 0
        kept = (1 - released) / (1 - released + released * (fleet.release_mortality or 0))
        fishing += dead
        if fleet.directed and fleet.kind == "harvest":
            landing += dead * kept * fleet.weight.over(last, stock.age_range)[0]
    natural = biology.natural_mortality.over(last, ages)[0] * values["natural_mortality_multiplier"]
    m_share = biology.spawning_time.over(last, ages)[0] if biology.spawning_time else np.zeros(len(ages))
    f_share = biology.f_before_spawning.over(last, ages)[0] if biology.f_before_spawning else m_share
    fecundity = stock.fecundity(ages)[-1]

    def life(fishing, oldest):
        alive, spawned, landed, numbers = 1.0, 0.0, 0.0, np.zeros(n_ages)
        for step in range(400):
            age, group = min(step, oldest - 1), min(step, n_ages - 1)
            z = natural[age] + fishing[group]
            spawned += alive * fecundity[age] * np.exp(-m_share[age] * natural[age] - f_share[age] * fishing[group])
            landed += alive * landing[group] * (1 - np.exp(-z)) / z
            numbers[group] += alive
            alive *= np.exp(-z)
        return spawned, landed, numbers

    spawned, landed, numbers = life(fishing, n_ages)
    seen = [f"recruits[{year}]" not in fit.health["influence"].parameters for year in fit.years]
    recruits, choices = fit.state.numbers[seen, 0].mean(), stock.recruitment
    if choices.steepness:
        unfished, h = life(0 * fishing, n_ages)[0], values["steepness"]
        r0 = (
            np.exp(values["unfished_ssb"]) / unfished if choices.scale == "ssb" else np.exp(values["unfished_recruits"])
        )

        own_spawning = fecundity[0] * np.exp(-m_share[0] * natural[0] - f_share[0] * fishing[0])

        def surplus(share):
            d = share * (spawned - own_spawning * (choices.lag == 0)) / unfished
            expected = (
                d * (5 * h) ** (1.25 - 1.25 * d) if choices.form == "ricker" else 4 * h * d / (1 - h + (5 * h - 1) * d)
            )
            return expected / share - 1

        recruits = r0 * brentq(surplus, 1e-12, 100, xtol=1e-14) if surplus(1e-12) > 0 else 0.0
    weights = {"none": 1.0, "numbers": numbers, "biomass": numbers * biology.weight.over(last, stock.age_range)[0]}
    weights = weights[stock.reporting.f_weighting] * ((fit.ages >= stock.f_ages[0]) & (fit.ages <= stock.f_ages[1]))
    return {
        "f_mean": np.average(fishing, weights=weights),
        "spr": life(fishing, len(ages))[0] / life(0 * fishing, len(ages))[0],
        "yield_per_recruit": landed,
        "ssb": recruits * spawned,
        "yield": recruits * landed,
    }


def random_fit(seed):
    maker = RandomStock(seed)
    stock = maker.stock()
    assembly = assemble(stock.edit({"fleets.fleet1.directed": False}) if len(stock.fleets) > 1 and seed % 2 else stock)
    problem = assembly.problem()
    return Fit(assembly, estimate_at(problem, maker.point(problem)))


@pytest.mark.parametrize("seed", range(24))
def test_every_option_against_plain_loops(seed):
    fit = random_fit(seed)
    result = sca.reference_points(fit, spr=0.55)
    curves = result.curves()
    for quantity, value in plain_equilibrium(fit, curves.index[40]).items():
        assert curves[quantity].iloc[40] == pytest.approx(value, rel=1e-8, abs=1e-12), quantity
    for name in result.table().query("exists").index:
        point = result.point(name).estimate
        at, above, below = (plain_equilibrium(fit, point.multiplier * step) for step in (1, 1.001, 0.999))
        assert dict(point[list(at)]) == pytest.approx(at, rel=1e-8, abs=1e-12)
        if name.endswith("%"):
            assert at["spr"] == pytest.approx(float(name[1:-1]) / 100)
        elif name == "F0.1":
            slope = (above["yield_per_recruit"] - below["yield_per_recruit"]) / (0.002 * point.multiplier)
            assert slope == pytest.approx(0.1 * plain_equilibrium(fit, 1e-7)["yield_per_recruit"] / 1e-7, rel=1e-4)
        else:
            quantity = "yield" if name == "Fmsy" else "yield_per_recruit"
            assert above[quantity] < at[quantity] > below[quantity]


def test_errors_against_moves_along_the_covariance():
    free = {"fixed": False, "prior": {"median": 0.8, "cv": 0.1}}
    changes = {"parameters.steepness": free, "parameters.natural_mortality_multiplier": free}
    fit = sca.fit(known_stock("ricker").edit({**changes, "reporting.f_weighting": "biomass"}))
    assert fit.converged and not fit.estimate.held.any()
    details, problem = sca.reference_points(fit).tables()["reference_point_details"], fit.problem()
    moves = [
        sca.reference_points(Fit(fit.assembly, estimate_at(problem, fit.estimate.x + 1e-3 * axis)))._estimates.estimate
        - details.estimate
        for axis in np.linalg.cholesky(fit.estimate.covariance).T
    ]
    assert details.se.notna().all()
    assert details.se.to_numpy() == pytest.approx(np.linalg.norm(moves, axis=0) / 1e-3, rel=2e-3, abs=1e-7)


def test_points_that_do_not_exist_say_why():
    table = sca.reference_points(known_fit("free"), spr=1e-6).table()
    assert not table.exists["Fmsy"] and "no stock-recruit curve" in table.remark["Fmsy"]
    assert not table.exists["F0.0001%"] and "SPR is still" in table.remark["F0.0001%"]
    assert table.loc[~table.exists].select_dtypes(float).isna().all(axis=None)
    values = known_fit().estimate.by_name()
    no_growth = sca.reference_points(fit_at(known_stock().edit({"biology.weight": 1.0}), values)).table()
    assert not no_growth.exists["Fmax"] and "still rising" in no_growth.remark["Fmax"]
    bycatch = sca.reference_points(fit_at(known_stock().edit({"fleets.trawl.directed": False}), values))
    assert not bycatch.table().exists.any() and bycatch.checks()[0].status == "look"


def test_a_closed_last_year_takes_the_pattern_of_the_year_before():
    values = known_fit().estimate.by_name()
    closed = sca.reference_points(fit_at(with_catch(known_stock(), [2015], 0.0), values))
    assert "F at age of 2014" in closed.conditions
    assert closed.table().f_mean.tolist() == pytest.approx(sca.reference_points(known_fit()).table().f_mean.tolist())
    assert (closed.table().f_ratio == 0).all()


def test_windows_average_and_move_with_a_peel():
    stock = known_stock().edit({"analyses.reference_points": {"selectivity_years": 3, "biology_years": 3}})
    natural = np.full((15, 6), 0.1)
    natural[7:10] = [[0.15], [0.25], [0.35]]
    values = known_fit().estimate.by_name()
    peel = fit_at(
        stock.edit({"biology.natural_mortality": natural.tolist()}).until(2010),
        values | {"recruitment_deviation[2010]": 0},
    )
    result = sca.reference_points(peel)
    assert "F at age of 2008-2010, biology of 2008-2010" in result.conditions
    point = result.point("F40%").estimate
    assert point.f_mean == pytest.approx(sca.reference_points(known_fit()).table().f_mean["F40%"])
    assert point.f_mean / point.multiplier == pytest.approx(peel.values("f_mean")[0][-3:].mean())


def test_a_failed_fit_is_marked_and_has_no_errors():
    fit = fit_at(known_stock(), known_fit().estimate.by_name() | {"f.trawl[2015]": 0.0})
    tables = sca.reference_points(fit).tables()
    assert all((table.warning == "NOT CONVERGED").all() for table in tables.values())
    assert tables["reference_point_details"].se.isna().all()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"spr": 40}, "below 1"),
        ({"selectivity_years": 99}, "at most the stock's 15 years"),
        ({"recruitment_years": (1950, 1960)}, "within 2001-2015"),
        ({"recruitment": "curve"}, "no stock-recruit curve"),
    ],
)
def test_bad_settings(keywords, message):
    with pytest.raises(sca.InputError, match=message):
        sca.reference_points(known_fit("free"), **keywords)


def as_asap_weights_it(fit, multiplier):
    """ASAP3 weights each age by one year's survival, where we use the equilibrium numbers."""
    fishing = fit.state.fishing[-1] * multiplier
    survival = np.exp(-(fit.state.mortality - fit.state.fishing)[-1] - fishing)
    weights = np.r_[1, survival[:-1]]
    weights[-1] /= 1 - survival[-1]
    ages = slice(fit.stock.f_ages[0] - 1, fit.stock.f_ages[1])
    return np.average(fishing[ages], weights=weights[ages])


@pytest.mark.reference
@pytest.mark.parametrize("name", ASAP_STOCKS)
def test_against_asap(name, reference_data):
    folder = reference_data / "asap" / name
    expected = json.loads((folder / "expected.json").read_text())["reference_points"]
    fit = sca.fit(sca.load(folder / "input.dat"))
    result = sca.reference_points(fit)
    for theirs, ours in ASAP_NAMES.items():
        point = result.point(ours).estimate
        if theirs in expected["at_search_limit"]:
            # ASAP3's bisection steps over a peak that is there.
            assert point.yield_per_recruit >= result.curves().yield_per_recruit.max()
            continue
        weighted = fit.stock.reporting.f_weighting != "none"
        f = as_asap_weights_it(fit, point.multiplier) if weighted else point.f_mean
        assert f == pytest.approx(expected[theirs], rel=0.005), theirs
    msy = result.point("Fmsy").estimate
    assert [msy["ssb"], msy["yield"]] == pytest.approx([expected["SSBmsy"], expected["MSY"]], rel=0.005)
