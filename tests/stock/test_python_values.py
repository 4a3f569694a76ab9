"""A stock built from ranges, arrays, Series and DataFrames is the stock that its files would give."""

import inspect
import pickle
import pydoc
import re

import numpy as np
import pandas as pd
import pytest
import tomlkit

import sca
from sca.model.assembly import assemble
from sca.stock.documents.merging import merge

YEARS, AGES = range(2001, 2006), range(1, 4)
CATCH, CV, SIZES = [5.0, 6.0, 7.0, 8.0, 9.0], [0.1, 0.2, 0.3, 0.2, 0.1], [10, 20, 30, 40, 50]
WEIGHT, MORTALITY = [1.0, 2.0, 3.0], [0.1, 0.2, 0.3, 0.4, 0.5]
COUNTS = np.arange(1.0, 16.0).reshape(5, 3)
WIDE = pd.DataFrame(COUNTS, YEARS, AGES)
LONG = WIDE.rename_axis(index="year", columns="age").stack()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    pd.DataFrame({"year": YEARS, "value": CATCH, "cv": CV}).to_csv(folder / "catch.csv", index=False)
    pd.DataFrame({"year": YEARS, "value": MORTALITY}).to_csv(folder / "m.csv", index=False)
    WIDE.assign(sample_size=SIZES).to_csv(folder / "ages.csv", index_label="year")
    WIDE.to_csv(folder / "weights.csv", index_label="year")
    (folder / "stock.toml").write_text(tomlkit.dumps({"format": 1, **typed(folder)}))
    return folder


def typed(folder):
    return {
        "name": "small",
        "years": [2001, 2005],
        "ages": [1, 3],
        "biology": {"natural_mortality": str(folder / "m.csv"), "weight": WEIGHT, "maturity": 1.0},
        "fleets": {
            "trawl": {
                "units": "numbers",
                "selectivity": {"form": "logistic", "blocks": [2001, 2004]},
                "weight": str(folder / "weights.csv"),
                "catch": str(folder / "catch.csv"),
                "catch_composition": {"table": str(folder / "ages.csv"), "ageing_error": [0.1, 0.2, 0.3]},
                "directed": True,
            }
        },
        "reporting": {"f_ages": [2, 2]},
        "parameters": {"recruits": {"start": CATCH}},
    }


def built(folder, changes):
    """`Stock(...)` with each of these dotted settings in place of the file's."""
    settings = typed(folder)
    for path, value in changes.items():
        *sections, key = path.split(".")
        section = settings
        for name in sections:
            section = section[name]
        section[key] = value
    return sca.Stock(**settings)


def catch(table, cv):
    return {"fleets.trawl.catch": {"table": table, "cv": cv}}


def composition(table, sample_size):
    return {"fleets.trawl.catch_composition.table": table, "fleets.trawl.catch_composition.sample_size": sample_size}


SAME_AS_THE_FILE = [
    *({"years": years} for years in (YEARS, list(YEARS), np.array(YEARS), pd.Index(YEARS), pd.Series(YEARS))),
    {"years": np.arange(2001.0, 2006.0)},
    {"years": (np.int64(2001), np.int32(2005)), "ages": np.array([1, 3])},
    {"ages": AGES, "reporting.f_ages": range(2, 3)},
    *(
        {"fleets.trawl.selectivity.blocks": blocks}
        for blocks in (range(2001, 2005, 3), np.array([2001, 2004]), pd.Index([2001, 2004]), pd.Series([2001, 2004]))
    ),
    {"biology.maturity": np.float32(1), "fleets.trawl.directed": np.True_, "name": np.str_("small")},
    {"parameters": {"recruits": {"start": np.array(CATCH)}}},
    *(
        {"biology.weight": weight}
        for weight in (
            np.array(WEIGHT),
            range(1, 4),
            pd.Series(WEIGHT),
            pd.Series(WEIGHT, AGES)[::-1],
            pd.Series(WEIGHT, pd.Index(AGES, name="Age"), name="kg"),
            pd.DataFrame({"age": AGES, "weight": WEIGHT}),
        )
    ),
    {"biology.natural_mortality": pd.Series(MORTALITY, YEARS)},
    {"biology.natural_mortality": pd.Series(MORTALITY, np.array(YEARS, float))},
    *({"fleets.trawl.weight": weight} for weight in (COUNTS, WIDE, LONG, LONG.rename("value").reset_index())),
    {"fleets.trawl.catch": pd.DataFrame({"value": CATCH, "cv": CV}, YEARS)},
    catch(pd.Series(CATCH, YEARS), pd.Series(CV, YEARS)[::-1]),
    catch(pd.Series(CATCH), pd.Series(CV)),
    catch(np.array(CATCH), np.array(CV)),
    catch(CATCH, CV),
    composition(COUNTS, np.array(SIZES)),
    composition(WIDE, pd.Series(SIZES, YEARS)),
    composition(LONG, SIZES),
    {"fleets.trawl.catch_composition.ageing_error": pd.Series([0.3, 0.2, 0.1], [3, 2, 1])},
]


@pytest.mark.parametrize("changes", SAME_AS_THE_FILE, ids=lambda changes: next(iter(changes)))
def test_python_values_give_the_stock_of_the_file(folder, changes):
    from_file = sca.load(folder)
    for stock in (built(folder, changes), from_file.edit(changes)):
        assert stock.checksum() == from_file.checksum()
        assert stock.until(np.int64(2003)).checksum() == from_file.until(2003).checksum()


def test_a_path_may_name_a_table_or_a_file_to_ignore(folder):
    stock = built(folder, {"fleets.trawl.catch": folder / "catch.csv", "ignore": [folder / "stock.toml"]})
    assert stock == sca.load(folder) and stock._notices == ()


def test_an_array_in_place_of_data_keeps_their_options(folder):
    stock = built(folder, catch(CATCH, 0.3))
    for edited in (stock.edit({"fleets.trawl.catch": np.ones(5)}), stock.edit_components({"catch": np.ones(5)})):
        series = edited.fleets["trawl"].catch
        assert (series.table.values.tolist(), series.cv) == ([1] * 5, 0.3)


def test_a_list_replaces_the_table_of_a_fixed_selectivity():
    old = {"selectivity": {"form": "fixed", "values": {"table": "curve.csv"}}}
    assert merge(old, {"selectivity": {"values": WEIGHT}}, ("fleets", "trawl"))["selectivity"]["values"] == WEIGHT


def test_masked_data_are_missing(folder):
    stock = built(folder, catch(np.ma.masked_equal(CATCH, 7), 0.1))
    assert np.isnan(stock.fleets["trawl"].catch.table.values).tolist() == [False, False, True, False, False]


def test_data_without_labels_keep_their_years_when_the_years_change(folder, tmp_path):
    later = {"years": [2002, 2005], "ignore_other_years": True}
    settings = merge(typed(folder), {"fleets": {"trawl": {"catch": {"table": CATCH, "cv": CV}}}})
    (tmp_path / "base.toml").write_text(tomlkit.dumps({"format": 1, **settings}))
    (tmp_path / "stock.toml").write_text(tomlkit.dumps({"format": 1, "extends": "base.toml", **later}))
    assert sca.load(tmp_path) == sca.Stock(**settings).edit(later) == sca.load(folder).edit(later)


def test_a_scenario_of_python_values_survives_saving(folder, tmp_path):
    changes = {"biology.natural_mortality": pd.Series(0.7, YEARS), "ages": AGES, "until": np.int64(2004)}
    stock = built(folder, {"scenarios": {"high": changes | catch(np.ones(5), 0.5)}})
    assert sca.load(sca.save(stock, tmp_path)).scenario("high") == stock.scenario("high")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": [2001, 2003, 2005]}, "years: give [first, last]. A longer list must hold each year or age once"),
        ({"years": range(2001, 2006, 2)}, "in order and with no gap"),
        ({"years": range(10**9)}, "years is past the limit"),
        ({"biology.weight": np.ones(5)}, "in Python a Series indexed by year"),
        ({"biology.weight": pd.Series(np.ones(5))}, "this Series has 5 values and no labels"),
        ({"biology.weight": pd.Series(WEIGHT, list("abc"))}, "does not show whether it holds years or ages"),
        ({"biology.weight": np.array([1, np.nan, 3])}, "holds NaN, but values without labels must be complete"),
        (catch(np.ones(4), 0.1), "has 4 values without labels, but 5 (one for each year)"),
        (catch(CATCH, np.ones(4)), "cv: has 4 values, but one for each of the 5 years"),
        (catch(CATCH, pd.Series(0.1, YEARS[1:])), "catch.trawl in 2001 has no CV"),
        (composition(COUNTS.T, 9), "has 3 by 5 values without labels"),
        ({"fleets.trawl.catch_at_age": {"table": WIDE, "cv": CV}}, "could be by year or by age"),
        ({"indices": {"seine": {"timing": 6}}}, "must be at most 1.25, not 6. It is a share of the year"),
    ],
)
def test_unclear_values_are_refused(folder, changes, message):
    with pytest.raises(sca.InputError, match=re.escape(message)):
        built(folder, changes)
    with pytest.raises(sca.InputError, match=re.escape(message)):
        sca.load(folder).edit(changes)


def square(weight, years=(2001, 2003), ages=(1, 3)):
    """A stock with as many years as ages."""
    biology = {"natural_mortality": 0.2, "maturity": 1, "weight": weight}
    return sca.Stock(years=years, ages=ages, biology=biology, fleets={"trawl": {"selectivity": "logistic"}})


def test_values_that_fit_both_years_and_ages_are_never_placed_in_silence():
    with pytest.raises(sca.InputError, match="could be by year or by age"):
        square(pd.Series(WEIGHT))
    with pytest.raises(sca.InputError, match="does not show whether it holds years or ages"):
        square(pd.Series(WEIGHT, AGES), years=AGES)
    # The first release read these by age, so they are still read so.
    for stock in (square(np.array(WEIGHT)), square(pd.Series(WEIGHT), ages=(0, 2))):
        assert stock.biology.weight.years is None
        assert all("They are read by age" in edited._notices[0] for edited in (stock, stock.until(2002)))
    assert square(WEIGHT)._notices == square(pd.Series(WEIGHT, AGES))._notices == ()


@pytest.mark.parametrize(
    ("weight", "notice"),
    [
        (pd.Series(WEIGHT, [0, 1, 2]), "taken for row numbers, so its values are read as ages 1-3"),
        (pd.Series([2.0], [2003]), "with the index 2003. It is used for every year"),
        (WIDE.loc[[2003]], "with the index 2003. It is used for every year"),
        (pd.Series([2.0], [3]), "with the index 3. It is used for every age"),
    ],
)
def test_an_index_that_is_not_taken_as_labels_gets_a_notice(weight, notice):
    stock = square(weight, years=YEARS)
    assert all(notice in edited._notices[0] for edited in (stock, stock.until(2004)))


def test_row_numbers_that_can_mean_nothing_else_get_no_notice():
    assert square(pd.Series(WEIGHT), YEARS, ages=(0, 2))._notices == square(pd.Series([2.0]), YEARS)._notices == ()


def test_row_numbers_are_not_taken_for_ages_beside_a_column_of_first_years():
    weight = square(pd.DataFrame({"first_year": [2001, 2003], "value": [1, 2]}), ages=(0, 2)).biology.weight
    assert weight.ages is None and weight.values.ravel().tolist() == [1, 1, 2]


def test_help_opens_with_an_example_and_lists_every_setting(folder):
    text = pydoc.plain(pydoc.render_doc(sca.Stock))
    assert ">>>" in "".join(text.splitlines()[:15]) and "model_dump" not in text
    headings = re.findall(r"^(\w[\w, ]*) : ", inspect.getdoc(sca.Stock), re.M)
    documented = {name for line in headings for name in line.split(", ")}
    assert documented == {*sca.Stock.model_fields, "all_fleets", "all_indices"}


def test_a_pickled_stock_is_equal_and_can_be_edited(folder):
    stock = built(folder, catch(np.array(CATCH), np.array(CV)))
    copy = pickle.loads(pickle.dumps(stock))
    assert type(copy) is sca.Stock and copy.model_fields_set == stock.model_fields_set
    assert copy.until(2003) == stock.until(2003)


def test_an_unsorted_series_is_refused_where_values_are_taken_by_position(folder):
    stock = sca.load(folder)
    with pytest.raises(sca.InputError, match="sort_index"):
        stock.edit({"biology.weight": [pd.Series(WEIGHT, AGES)[::-1]] * len(YEARS)})


@pytest.mark.parametrize("unlabelled", [pd.Series, np.array, list])
@pytest.mark.parametrize("years", [YEARS[::-1], range(2000, 2005), YEARS[1:]])
def test_precision_without_labels_is_refused_unless_the_rows_are_the_models_years(folder, years, unlabelled):
    totals, counts = pd.DataFrame({"year": years, "value": 5.0}), pd.DataFrame(1.0, years, AGES)
    for changes in (catch(totals, unlabelled(CV)), composition(counts, unlabelled(SIZES))):
        with pytest.raises(sca.InputError, match="are not the model's years in order"):
            built(folder, changes | {"ignore_other_years": True})


def test_a_scenario_keeps_its_own_copy_of_a_table(folder):
    series, frame = pd.Series(MORTALITY, YEARS), WIDE.copy()
    scenarios = {"same": {"biology.natural_mortality": series, "fleets.trawl.weight": frame}}
    stocks = built(folder, {"scenarios": scenarios}), sca.load(folder).edit(scenarios=scenarios)
    series.loc[2003], frame.loc[2003] = 9.0, 9.0
    assert all(stock.scenario("same") == sca.load(folder) for stock in stocks)


def test_a_series_under_parameters_is_matched_by_its_labels(folder):
    def with_starts(start):
        return built(folder, {"parameters": {"recruits": {"start": start, "fixed": True}}})

    names = [f"recruits[{year}]" for year in YEARS]
    by_name = {name: {"start": start} for name, start in zip(names, CATCH, strict=True)}
    expected = built(folder, {"parameters": by_name | {"recruits": {"fixed": True}}})
    for labels in (YEARS, np.array(YEARS, float), names):
        assert with_starts(pd.Series(CATCH, labels)).parameters == expected.parameters
        assert with_starts(pd.Series(CATCH, labels)[::-1]).parameters == expected.parameters
    assert with_starts(pd.Series(CATCH)) == with_starts(CATCH)
    with pytest.raises(sca.InputError, match=re.escape("recruits[2000]")):
        assemble(with_starts(pd.Series(5.0, range(2000, 2006))))
    with pytest.raises(sca.InputError, match="give its value as start"):
        assemble(with_starts(pd.Series(CATCH, range(2000, 2005))))
    with pytest.raises(sca.InputError, match="one value for each label"):
        with_starts(pd.Series(CATCH, [2001] * 5))


@pytest.mark.parametrize(
    "changes",
    [
        {"fleets.trawl.catch.cv": pd.Series(CV, YEARS)},
        {"fleets.trawl.catch": pd.Series(CATCH) * 2},
        {"fleets.trawl.catch_composition.sample_size": pd.Series(SIZES, YEARS[::-1])},
        {"fleets.trawl.catch_composition.ageing_error": pd.Series([0.5, 0.4, 0.3], AGES)},
        {"parameters.recruits.start": pd.Series(CATCH, YEARS[::-1])},
        {"fleets.trawl.weight": WIDE},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_scenario_that_holds_a_series_or_the_stocks_own_table_survives_saving(folder, tmp_path, changes):
    stock = built(folder, catch(CATCH, 0.5) | {"fleets.trawl.weight": WIDE, "scenarios": {"other": changes}})
    # An edit builds the stock again from what the first build kept.
    for number, original in enumerate((stock, stock.edit(note="edited"))):
        saved = sca.load(sca.save(original, tmp_path / str(number)))
        assert saved.scenario("other") == original.scenario("other")


def test_a_scenario_that_cannot_be_saved_is_left_out_with_a_warning(folder, tmp_path, caplog):
    stock = built(folder, {"scenarios": {"no ages": {"fleets.trawl.catch_composition": None}}})
    assert sca.load(sca.save(stock, tmp_path)).scenarios == {}
    assert 'Scenario "no ages" cannot be stated' in caplog.text
