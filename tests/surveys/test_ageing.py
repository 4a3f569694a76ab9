import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from sca import surveys
from sca.tables import InputError

AGED = pd.DataFrame({"year": 2001, "length": [10, 10, 20, 20], "age": [1, 2, 2, 3], "count": [3, 1, 2, 2]})


def measured(lengths, counts):
    return pd.DataFrame({"year": 2001, "length": lengths, "count": counts})


def test_composition_by_hand():
    result = surveys.age_length_key(AGED, bins=10).composition(measured([19.9, 20], [60, 40]))
    assert_allclose(result.table()["proportion"], [0.45, 0.35, 0.2])
    variance = [0.0225 + 0.135 / 100, 0.0225 + 0.04 / 3 + 0.015 / 100, 0.04 / 3 + 0.06 / 100]
    assert_allclose(result.table()["variance"], variance)
    rows = result.stock_table(fleet="nets")
    assert list(rows) == ["fleet", "year", "age", "value", "sample_size"]
    assert_allclose(rows["sample_size"], (1 - 0.45**2 - 0.35**2 - 0.2**2) / sum(variance))


def test_unaged_bins_are_flagged_and_never_dropped():
    key, lengths = surveys.age_length_key(AGED, bins=10), measured([10, 20, 40], [60, 20, 20])
    result = key.composition(lengths)
    assert result.table()["proportion"].sum() == pytest.approx(0.8)
    assert result.table("samples")["unaged_share"][0] == pytest.approx(0.2)
    assert result.table("unaged_bins")[["length_bin", "measured"]].to_numpy().tolist() == [[40, 20]]
    assert "20 of 100 measured fish" in result.notes[0]
    with pytest.raises(InputError, match="2001 are in length bins with no aged fish"):
        result.stock_table(index="net")
    borrowed = key.composition(lengths, unaged="nearest")
    pd.testing.assert_frame_equal(borrowed.table(), key.composition(measured([10, 20], [60, 40])).table())
    assert borrowed.table("unaged_bins")["borrowed_from"][0] == 20


def test_a_year_with_no_key():
    result = surveys.age_length_key(AGED).composition(measured([10], [5]).assign(year=2002), unaged="nearest")
    assert result.table()["proportion"].isna().all()
    assert "No fish was aged in year 2002" in result.notes[0]


def test_an_age_for_each_fish():
    fish = surveys.age_length_key(AGED, bins=10).assign_ages(measured([12, 25, 41], 1).set_axis([7, 3, 3]))
    assert fish["assigned_age"].tolist() == [1, 2, pd.NA]
    assert_allclose(fish["probability"], [0.75, 0.5, np.nan])
    assert list(fish["age_flag"]) == ["", "tie", "no aged fish in bin"]


def test_seasons_have_their_own_keys():
    aged = pd.DataFrame({"date": ["2001-06-30", "2001-07-01"], "length": 40, "age": [2, 1]})
    key = surveys.age_length_key(aged, seasons=(1, 7))
    lengths = pd.DataFrame({"year": 2001, "month": [1, 12], "length": 40, "count": [30, 10], "raised": [1, 9]})
    assert list(key.assign_ages(lengths)["assigned_age"]) == [2, 1]
    assert_allclose(key.composition(lengths).table()["proportion"], [0.25, 0.75])
    assert_allclose(key.composition(lengths, weight="raised").table()["proportion"], [0.75, 0.25])
    apart = key.composition(lengths, by=["year", "season"])
    assert list(apart.table("samples")["season"]) == ["Jan-Jun", "Jul-Dec"]
    with pytest.raises(InputError, match="also by season"):
        apart.stock_table(fleet="nets")


def test_plus_groups_blank_ages_and_bin_edges():
    fish = pd.DataFrame({"length": [0.3, 0.3, 0.39, 0.3], "age": ["1", "3+", "5", None]})
    for bins in (0.1, [0.1, 0.3, 0.4]):
        key = surveys.age_length_key(fish, bins=bins).table()
        assert key[["length_bin", "age", "aged"]].to_numpy().tolist() == [[0.3, 1, 1], [0.3, 3, 2]]
    rows = surveys.age_length_key(fish).composition(fish.assign(year=2001)).stock_table(index="net")
    assert list(rows["age"]) == [1, 2, "3+"]
    with pytest.raises(InputError, match="row 1: -9 is not an age"):
        surveys.age_length_key(fish.assign(age=-9))


@given(st.lists(st.tuples(st.integers(1, 5), st.integers(0, 4)), min_size=1, max_size=40))
def test_ageing_every_fish_returns_their_own_ages(rows):
    fish = pd.DataFrame(rows, columns=["length", "age"])
    table = surveys.age_length_key(fish).composition(fish).table().set_index("age")
    assert_allclose(table["proportion"], fish["age"].value_counts(normalize=True).reindex(table.index, fill_value=0))
