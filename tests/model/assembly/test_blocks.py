"""What is compared across selectivity blocks must mean the same in each."""

import itertools

import numpy as np
import pytest

import sca
from sca.model.assembly import assemble
from tests.model.mesh_change import AGES, BLOCKS, EARLY, LATE, YEARS, MeshChange

BY_AGE = {"form": "by_age", "blocks": BLOCKS}
NAMED = {"curves": {2000: "old", 2010: "new"}}
# The data are exact, and the top age stands so far clear that the smooth top is within 1e-5 of the largest value.
EXACT = 1e-4


def notices(stock):
    return "\n".join(assemble(stock).notices)


@pytest.mark.parametrize(
    ("selectivity", "settings"),
    [
        (BY_AGE, {}),
        (BY_AGE, {"parameters": {"selectivity.nets.2000[1]": {"start": 5.0, "fixed": True}}}),
        ({"form": "shared_ratios", "ratio_ages": [4], "blocks": BLOCKS}, {}),
        ({"form": "proportions", "full_age": 3, "blocks": BLOCKS}, {}),
        (NAMED, {"curves": {"old": {"form": "by_age"}, "new": {"form": "by_age", "flat_from": 4}}}),
        (NAMED, {"curves": {"old": {"form": "by_age"}, "new": {"form": "fixed", "values": 100 * LATE}}}),
        ({"form": "fixed", "values": np.where((YEARS < 2010)[:, None], EARLY, 3 * LATE)}, {}),
    ],
)
def test_an_index_that_shares_a_fleets_curves_keeps_one_catchability(selectivity, settings):
    truth = MeshChange()
    cpue = truth.survey(truth.numbers * truth.selectivity, selectivity={"same_as": "nets"})
    assert truth.error(truth.stock(selectivity, cpue, **settings)) < EXACT


@pytest.mark.parametrize(
    ("catchability", "parameters"),
    [
        ({}, {}),
        ({"step_sd": 0.05}, {}),
        ({"blocks": [2000, 2005]}, {}),
        ({"blocks": BLOCKS}, {"q.survey[2010]": {"same_as": "q.survey[2000]"}}),
    ],
)
def test_an_index_with_blocks_of_its_own_keeps_one_catchability(catchability, parameters):
    truth = MeshChange()
    seen = truth.numbers * truth.selectivity
    index = truth.survey(seen, selectivity=BY_AGE, composition=truth.composition(seen), catchability=catchability)
    fixed = {"form": "fixed", "values": truth.selectivity}
    fit = sca.fit(truth.stock(fixed, index, parameters=parameters))
    np.testing.assert_allclose(fit.parameters().estimate.filter(like="q.survey"), 0.01, rtol=EXACT)


@pytest.mark.parametrize("steps", [{"sd": 0.02}, {"largest": 0.1}])
def test_a_constant_full_f_takes_no_step_at_a_new_block(steps):
    truth = MeshChange(f=0.5)
    assert truth.error(truth.stock(BY_AGE, fleet={"f_steps": steps})) < EXACT


def test_a_missing_catch_is_tied_to_full_f_in_the_block_before():
    truth = MeshChange(f=0.5)
    stock = truth.stock(BY_AGE, fleet={"catch": truth.totals(truth.catch).query("year != 2010")})
    np.testing.assert_allclose(sca.fit(stock).series("f.nets").estimate, 0.5, rtol=EXACT)


@pytest.mark.parametrize("seed", range(8))
def test_ages_that_tie_at_the_top_leave_no_kink(seed):
    truth = MeshChange([0.4, 1, 1, 1, 1, 1], [0.02, 0.3, 1, 1, 1, 1], seed=seed, noise=1.0)
    cpue = truth.survey(truth.numbers * truth.selectivity, selectivity={"same_as": "nets"})
    assert sca.fit(truth.stock(BY_AGE | {"flat_from": 5}, cpue)).converged


def test_a_level_that_is_kept_as_typed_is_pointed_out():
    truth = MeshChange()
    halved = {"form": "fixed", "values": np.where((YEARS < 2010)[:, None], EARLY, LATE / 2)}
    assert "varies from 0.5 to 1" in notices(truth.stock(BY_AGE, truth.survey(selectivity=halved)))
    assert "varies from 0.5 to 1" in notices(truth.stock(halved, fleet={"f_steps": {"sd": 0.2}}))
    cpue, at_one = truth.survey(selectivity={"same_as": "nets"}), {"selectivity[2]": {"start": 1, "fixed": True}}
    assert "across selectivity blocks at age 2" in notices(truth.stock(BY_AGE, cpue, parameters=at_one))
    assert "no age is fixed at 1" in notices(truth.stock(BY_AGE | {"form": "proportions"}, cpue))
    assert "mean log F" in notices(truth.stock(BY_AGE | {"step_sd": 0.3}, fleet={"f_steps": {"sd": 0.2}}))


@pytest.mark.parametrize("fixed", list(itertools.product([False, True], repeat=4)))
def test_steps_pair_each_parameter_with_its_namesake(fixed):
    values = {"2000[a50]": 2.0, "2000[slope]": 0.5, "2010[a50]": 2.7, "2010[slope]": 0.9}
    settings = {
        f"selectivity.nets.{name}": {"start": value, "fixed": held}
        for (name, value), held in zip(values.items(), fixed, strict=True)
    }
    assembly = assemble(MeshChange().stock({"form": "logistic", "blocks": BLOCKS, "step_sd": 0.1}, parameters=settings))
    problem = assembly.problem()
    steps = [step for step, both in ((0.7, fixed[0] and fixed[2]), (0.4, fixed[1] and fixed[3])) if not both]
    found = problem.state(problem.start).likelihood[assembly.components["selectivity_steps.nets"].number]
    assert found == pytest.approx(sum(0.5 * (step / 0.1) ** 2 + np.log(0.1) for step in steps))


@pytest.mark.parametrize("block", BLOCKS)
def test_fixing_the_level_of_one_block_is_no_step_in_selectivity(block):
    truth, level = MeshChange(late=EARLY), {f"selectivity.nets.{block}[3]": {"start": 1.0, "fixed": True}}
    assert truth.error(truth.stock(BY_AGE | {"step_sd": 0.05}, parameters=level)) < EXACT


@pytest.mark.parametrize(
    ("options", "parameters", "older"),
    [
        ({"full_age": 3}, {}, 1.0),
        ({"full_age": 5}, {}, 1.0),
        ({"full_age": 5, "flat_from": 4}, {}, 1.0),
        ({"full_age": 2}, {}, 0.7),
        ({"full_age": 2}, {"selectivity.survey": {"start": [0.3, 1, 0.4, 0.4, 0.4, 0.4]}}, 0.7),
    ],
)
def test_ages_in_a_surveys_plus_group_share_its_last_selectivity(options, parameters, older):
    truth = MeshChange()
    seen = truth.numbers * np.select([AGES == 1, AGES == 2], [0.3, 1.0], older)
    ages = truth.composition(np.column_stack([seen[:, :2], seen[:, 2:].sum(axis=1)]))
    selectivity = {"form": "proportions", **options}
    index = truth.survey(seen, ages=[1, 3], plus_group=True, composition=ages, selectivity=selectivity)
    assert truth.error(truth.stock(BY_AGE, index, parameters=parameters)) < EXACT


def test_an_older_age_that_the_analyst_fixed_keeps_its_value():
    truth, own = MeshChange(), {"selectivity.survey[5]": {"start": 0.2, "fixed": True}}
    index = truth.survey(ages=[1, 3], plus_group=True, selectivity={"form": "proportions", "full_age": 3})
    assembly = assemble(truth.stock(BY_AGE, index, parameters=own))
    problem = assembly.problem()
    assert problem.state(problem.start).selectivity[assembly.curve_by_year["survey"][0], 3:].tolist() == [1, 0.2, 1]
