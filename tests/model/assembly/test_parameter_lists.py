"""A list under `parameters` stays with the labels that it was typed for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sca
from sca.model.assembly import assemble
from sca.stock.settings.plain_values import to_document
from tests.model.mesh_change import YEARS, MeshChange

TRUTH = MeshChange()


def retyped(assembly):
    """The same stock, typed afresh with the parameters as applied."""
    return assemble(sca.Stock(**to_document(assembly.stock) | {"parameters": assembly.parameters_as_applied}))


def assert_same_parameters(one, other):
    for field in ("names", "start", "lower", "upper", "fixed", "links"):
        np.testing.assert_array_equal(getattr(one.parameters, field), getattr(other.parameters, field))


@given(st.integers(2000, 2007), st.integers(2009, 2017))
def test_lists_by_year_follow_their_years(first, last):
    lists = {"start": YEARS.tolist(), "lower": (YEARS / 2).tolist(), "fixed": (YEARS % 3 == 0).tolist()}
    stock = TRUTH.stock("logistic", parameters={"recruits": lists})
    assembly = assemble(stock.edit(years=[first, 2017], ignore_other_years=True).until(last))
    parameters, years = assembly.parameters, np.arange(first, last + 1)
    slots = [parameters.slots[f"recruits[{year}]"] for year in years]
    np.testing.assert_allclose(np.exp([parameters.start[slots], parameters.lower[slots]]), [years, years / 2])
    assert parameters.fixed[slots].tolist() == (years % 3 == 0).tolist()
    assert_same_parameters(assembly, retyped(assembly))


def test_a_list_by_age_follows_its_ages():
    index = TRUTH.survey(selectivity="by_age")
    stock = TRUTH.stock(
        "logistic", index, parameters={"selectivity.survey": {"start": [1, 2, 3, 4, 5, 6], "fixed": True}}
    )
    assembly = assemble(stock.edit({"indices.survey.ages": [3, 5]}))
    assert assembly.parameters_as_applied == {"selectivity.survey": {"start": [3, 4, 5], "fixed": True}}


def test_one_list_that_is_cut_two_ways_is_saved_by_name():
    index = TRUTH.survey(catchability={"blocks": [2000, 2004]})
    stock = TRUTH.stock("logistic", index, parameters={"q": {"start": [0.1, 0.2]}})
    stock = sca.Stock(
        **to_document(stock)
        | {
            "indices": {
                "a": index,
                "b": index | {"catchability": {"blocks": [2000, 2012]}, "values": TRUTH.totals(TRUTH.numbers)},
            }
        }
    )
    assembly = assemble(stock.edit(years=[2006, 2017], ignore_other_years=True))
    values = dict(zip(assembly.parameters.names, np.exp(assembly.parameters.start), strict=True))
    assert [value for name, value in values.items() if name.startswith("q.")] == pytest.approx([0.2, 0.1, 0.2])
    assert_same_parameters(assembly, retyped(assembly))


def test_a_list_whose_labels_have_moved_is_refused_unless_given_again():
    index = TRUTH.survey(catchability={"blocks": [2000, 2004, 2008]})
    stock = TRUTH.stock("logistic", index, parameters={"q.survey": {"start": [0.1, 0.2, 0.3]}})
    moved = {"indices.survey.catchability.blocks": [2000, 2008, 2012]}
    with pytest.raises(sca.InputError, match=r'"q.survey": the list start was given for 2000 to 2008'):
        assemble(stock.edit(moved))
    again = assemble(stock.edit(moved | {"parameters.q.survey.start": [0.1, 0.3, 0.4]}))
    assert again.parameters_as_applied == {"q.survey": {"start": [0.1, 0.3, 0.4]}}


def test_a_tie_to_a_removed_parameter_goes_and_the_rest_of_its_setting_stays():
    tie = {"f.nets[2005]": {"same_as": "f.nets[2017]", "upper": 2.0}}
    assembly = assemble(TRUTH.stock("logistic", parameters=tie).until(2015))
    assert assembly.parameters_as_applied == {"f.nets[2005]": {"upper": 2.0}}
    assert any("same_as of f.nets[2005]" in notice for notice in assembly.notices)


def curve_of_nets(assembly, field="start"):
    pairs = zip(assembly.parameters.names, getattr(assembly.parameters, field).tolist(), strict=True)
    return [value for name, value in pairs if name.startswith("selectivity.nets[")]


def test_a_double_logistic_takes_four_values_or_two_for_each_limb():
    stock = TRUTH.stock("double_logistic", parameters={"selectivity.nets": {"start": [2.5, 0.5, 5, 0.8]}})
    for assembly in (assemble(stock), assemble(stock.until(2010))):
        assert curve_of_nets(assembly) == [2.5, 0.5, 5, 0.8]
        assert_same_parameters(assembly, retyped(assembly))
    assert curve_of_nets(assemble(stock.edit({"fleets.nets.selectivity": "logistic"}))) == [2.5, 0.5]
    twice = assemble(stock.edit({"parameters.selectivity.nets.start": [3, 0.6]}).until(2010))
    assert curve_of_nets(twice) == [3, 0.6, 3, 0.6]
    assert "again to the falling limb" in "\n".join(twice.assumed)


@pytest.mark.parametrize(
    ("form", "reached"), [("double_logistic", 2), ({"form": "by_age", "flat_from": 2}, 0)], ids=["dome", "by age"]
)
def test_a_list_for_another_form_reaches_only_the_parameters_that_both_have(form, reached):
    listed, change = {"start": [2.5, 0.5], "fixed": [False, True]}, {"fleets.nets.selectivity": form}
    assembly = assemble(TRUTH.stock("logistic", parameters={"selectivity.nets": listed}).edit(change))
    default = assemble(TRUTH.stock("logistic").edit(change))
    for field, values in listed.items():
        assert curve_of_nets(assembly, field) == values[:reached] + curve_of_nets(default, field)[reached:]
    assert "of another form" in "\n".join(assembly.assumed)
    assert_same_parameters(assembly, retyped(assembly))
    with pytest.raises(sca.InputError, match="fixed with no value"):
        assemble(TRUTH.stock("logistic", parameters={"selectivity.nets": listed | {"fixed": True}}).edit(change))
