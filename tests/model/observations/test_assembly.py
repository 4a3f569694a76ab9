"""Which years and fish of a series enter the fit, and in what units."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sca
from sca.model.assembly import assemble
from tests.model.mesh_change import AGES, MATURITY, WEIGHT, YEARS, MeshChange

TRUTH = MeshChange()
FIXED = {"form": "fixed", "values": TRUTH.selectivity}


def with_catches(marks, f_steps=None, **settings):
    """A mark for each year: c for a catch, 0 for none, and ? for no figure."""
    catch = pd.DataFrame({"year": YEARS, "value": [{"c": 100.0, "0": 0.0, "?": np.nan}[m] for m in marks], "cv": 0.1})
    return assemble(TRUTH.stock("logistic", fleet={"catch": catch, "f_steps": f_steps or {}}, **settings))


@given(st.text("c0?", min_size=len(YEARS), max_size=len(YEARS)).filter(lambda marks: "c" in marks))
def test_f_is_never_carried_into_or_across_a_closure(marks):
    assembly = with_catches(marks)
    nearest = [marks[: n + 1].rstrip("?")[-1:] + marks[n:].lstrip("?")[:1] for n in range(len(marks))]
    assert (assembly.data.fishery.log_f[0] >= 0).tolist() == ["c" in beside for beside in nearest]
    identities, ties = assembly.parameters.identities, assembly.data.priors
    for later, earlier in zip(ties.slot, ties.minus, strict=True):
        assert identities[later] == ("f", ("nets",), identities[earlier].label + 1)


def test_stated_steps_cross_a_closure_only_between_known_catches():
    assembly = with_catches("cc00cc00?ccccccccc", f_steps={"sd": 0.2})
    identities, ties = assembly.parameters.identities, assembly.data.priors
    steps = [(identities[one].label, identities[other].label) for one, other in zip(ties.minus, ties.slot, strict=True)]
    assert steps[:4] == [(2000, 2001), (2001, 2004), (2004, 2005), (2008, 2009)]


def test_an_f_that_the_analyst_fixed_reopens_a_closed_fleet():
    assembly = with_catches("c" * 14 + "00??", parameters={"f.nets[2017]": {"start": 0.1, "fixed": True}})
    assert (assembly.data.fishery.log_f[0, -3:] >= 0).tolist() == [False, False, True]


@pytest.mark.parametrize(("plus_group", "counted"), [(False, slice(1, 4)), (True, slice(1, None))])
def test_counts_are_of_the_fish_that_are_fitted(plus_group, counted):
    table = TRUTH.composition(TRUTH.numbers)
    composition = {"table": table, "sample_size": "counts", "sample_size_multiplier": 0.5}
    assembly = assemble(TRUTH.stock(FIXED, TRUTH.survey(ages=[2, 4], plus_group=plus_group, composition=composition)))
    sizes = assembly.data.compositions.size[assembly.components["index_composition.survey"].rows]
    np.testing.assert_allclose(sizes, 0.5 * table[AGES[counted]].sum(axis=1))
    simulated = assemble(sca.simulate(sca.fit(assembly.stock)))
    np.testing.assert_allclose(simulated.components["index_composition.survey"].sample_sizes, sizes)


@pytest.mark.parametrize("misread", [0.0, 0.2])
@pytest.mark.parametrize("units", ["weight", "spawning_biomass"])
def test_an_index_at_age_is_fitted_in_its_units(units, misread):
    weight = np.outer(np.linspace(1, 2, len(YEARS)), WEIGHT)
    readings = (1 - misread) * np.eye(len(AGES)) + misread / len(AGES)
    seen = (TRUTH.numbers * (weight if units == "weight" else WEIGHT * MATURITY))[:, 1:] @ readings[1:, 1:]
    at_age = {"table": pd.DataFrame(seen, columns=AGES[1:]).assign(year=YEARS), "cv": 0.1}
    at_age |= {"ageing_error": readings} if misread else {}
    index = {"units": units, "timing": 0, "ages": [2, 6], "weight": weight, "at_age": at_age}
    np.testing.assert_allclose(sca.fit(TRUTH.stock(FIXED, index)).series("ssb").estimate, TRUTH.ssb, rtol=1e-6)
