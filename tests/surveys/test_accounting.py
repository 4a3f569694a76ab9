"""Every method names the columns of numbers that it did not read, and leaves out rows of totals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sca import surveys
from sca.tables import as_table

RANDOM = np.random.default_rng(0)
N = 48
HAULS = pd.DataFrame(
    {"year": np.repeat([2001, 2002], N // 2), "stratum": ["a", "b"] * (N // 2), "catch": RANDOM.poisson(2, N)}
)
STRATA = pd.DataFrame({"stratum": ["a", "b"], "area": [10, 30]})
AGED = pd.DataFrame({"length": [10, 11, 12, 13, 20, 21, 22, 23], "age": [0, 0, 0, 1, 1, 2, 2, 2]})
STOMACHS = pd.DataFrame(
    {"stomach": [1, 1, 2, 2, 3], "prey": ["crab", "spot"] * 2 + ["crab"], "weight": [1, 2, 3, 5, 4]}
)
TRAWLS = pd.DataFrame({"trawl": [1, 1, 2], "species": ["crab", "spot", "crab"]})
MOVES = pd.DataFrame({"release_lat": [0], "release_lon": 0, "recovery_lat": 1, "recovery_lon": 1, "days": 3})
DATES = ["2005-01-15", "2005-02-15", "2005-03-15"]
FIXES = pd.DataFrame({"fish": "a", "date": DATES, "km_upstream": [1, 2, 4]})
SALINITIES = pd.DataFrame({"date": DATES, "salinity": [10, 12, 11]})
KEY = surveys.age_length_key(AGED, bins=10)

# Each table that a method takes, and the call that reads it.
READINGS = {
    "stratified hauls": (HAULS, lambda table: surveys.stratified_mean(table, STRATA)),
    "strata": (STRATA, lambda table: surveys.stratified_mean(HAULS, table)),
    "delta-lognormal": (HAULS, surveys.delta_lognormal),
    "delta GLM": (HAULS.assign(x=RANDOM.random(N)), lambda table: surveys.delta_glm(table, STRATA, linear="x")),
    "key": (AGED, surveys.age_length_key),
    "composition": (AGED, KEY.composition),
    "habitat": (HAULS, lambda table: surveys.habitat_gam(table, "catch", factors="year")),
    "search": (HAULS, lambda table: surveys.habitat_search(table, "catch", factors="year")),
    "diet": (STOMACHS, surveys.diet),
    "trawls": (TRAWLS, surveys.prey_metrics),
    "eaten": (TRAWLS[["species"]][:1], lambda table: surveys.prey_metrics(TRAWLS, table)),
    "movement": (MOVES, surveys.movement),
    "bearings": (pd.DataFrame({"bearing": [10, 50, 90]}), surveys.circular_statistics),
    "anova": (HAULS, lambda table: surveys.two_way_anova(table, "catch", ["year", "stratum"])),
    "fixes": (FIXES, lambda table: surveys.telemetry_moves(table, SALINITIES)),
    "salinities": (SALINITIES, lambda table: surveys.telemetry_moves(FIXES, table)),
}


def unread(result):
    return [note for note in result.notes if "columns of numbers that are not used" in note]


@pytest.mark.parametrize("name", READINGS)
def test_a_column_of_numbers_that_nothing_read_is_named(name):
    table, method = READINGS[name]
    assert not unread(method(table))
    (note,) = unread(method(table.assign(Anzahl=7, remark="seen")))
    assert ': "Anzahl". ' in note


def test_a_tally_under_any_header_is_named_and_can_be_made_the_count():
    lengths = as_table(pd.DataFrame({"length": [10, 22], "HLNoAtLngt": ["3,000", "1,500"]}))
    counted = KEY.composition(lengths, count="HLNoAtLngt")
    assert_allclose(counted.table()["proportion"], [0.5, 0.25, 0.25])
    assert not unread(counted)
    (note,) = unread(KEY.composition(lengths))
    assert "Each row is taken as one fish" in note and "--count" in note


def test_a_fish_that_was_aged_keeps_its_age():
    fish = pd.concat([AGED, pd.DataFrame({"length": [14, 23, 50], "age": [np.nan, np.nan, 9]})], ignore_index=True)
    assigned = KEY.assign_ages(fish)
    assert assigned["assigned_age"].tolist() == [*AGED["age"], 0, 2, 9]
    assert assigned["probability"].tolist() == [1] * 8 + [0.75, 0.75, 1]
    assert assigned["age_flag"].tolist() == ["aged"] * 8 + ["", "", "aged"]


def with_rows(table, rows):
    return pd.concat([table.astype(object), pd.DataFrame(rows, columns=table.columns)], ignore_index=True)


def test_rows_of_totals_are_not_counted_again():
    index = surveys.stratified_mean(with_rows(HAULS, [["Total", None, 99]]), with_rows(STRATA, [["Total", 40]]))
    assert index.table().equals(surveys.stratified_mean(HAULS, STRATA).table())
    assert [note.partition(":")[0] for note in index.notes] == ["strata, row 3", "hauls, row 49"]
    subtotals = with_rows(STOMACHS, [[1, "Total", 3], [2, "Total", 8], [3, "Total", 4]])
    diet = surveys.diet(subtotals.sort_values("stomach", kind="stable"))
    assert diet.table().equals(surveys.diet(STOMACHS).table())
    assert "rows 3, 6, 8: left out" in diet.notes[0]
    assert len(KEY.assign_ages(with_rows(AGED, [["Mean", 1]]))) == len(AGED)


def test_a_level_called_average_is_data():
    flow = HAULS.assign(stratum=HAULS["stratum"].replace({"b": "average"}))
    result = surveys.two_way_anova(flow, "catch", ["year", "stratum"])
    assert result.table("cells")["n"].sum() == N
    assert '"average" is read as a name' in result.notes[0]
