"""Ways of recording samples that would bias a result are noted, and their sound twins are not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sca import surveys
from tests.conftest import ROOT

CLASSES, SHARED, NO_ZEROS = "are in classes of", "counts as one sample", "empty hauls were left out"
# Lengths are uniform from 10 to 50 and each age spans 8 cm, so each of the five ages is a fifth of the fish.
LENGTHS = np.arange(100, 500) / 10
FISH = pd.DataFrame({"year": 2001, "length": LENGTHS, "age": (LENGTHS - 10) // 8})


def noted(result, phrase):
    return [note for note in result.notes if phrase in note]


def in_classes(width, shift=0):
    return FISH.assign(length=FISH["length"] // width * width + shift)


@pytest.mark.parametrize(
    ("aged", "measured", "bins", "biased"),
    [
        (FISH, in_classes(5), 1, True),
        (FISH, in_classes(5), 7, True),
        (FISH, in_classes(5, 2.5), 1, True),
        (FISH, in_classes(5), [10, 17, 22, 27], True),
        (in_classes(5), FISH, 1, True),
        (FISH, in_classes(5), 5, False),
        (FISH, in_classes(5, 2.5), 10, False),
        (FISH, in_classes(5), [10, 20, 25], False),
        (FISH, in_classes(1), 1, False),
        (in_classes(5), in_classes(5), 1, False),
    ],
)
def test_length_classes_are_noted_exactly_when_they_bias_the_ages(aged, measured, bins, biased):
    result = surveys.age_length_key(aged, bins=bins).composition(measured, unaged="nearest")
    assert np.allclose(result.table()["proportion"], 0.2) != biased
    assert bool(noted(result, CLASSES)) == biased


def test_the_year_with_coarse_lengths_is_named():
    lengths = pd.concat([FISH, in_classes(5).assign(year=2002)])
    (note,) = noted(surveys.age_length_key(FISH, by=()).composition(lengths), CLASSES)
    assert "classes of 5 in (year 2002)." in note


@pytest.mark.parametrize(
    ("column", "values"),
    [("date", ["2001-05-01", "2001-05-02"]), ("caught", ["1/5/2001", "2/5/2001"]), ("Haul_No", [7, 8])],
)
def test_sample_numbers_that_restart(column, values):
    rows = pd.DataFrame({column: np.repeat(values, 4), "id": [1, 1, 2, 2] * 2, "food": list("abacdedf"), "weight": 1})
    for method, columns, table in (
        (surveys.diet, {"stomach": "id", "prey": "food"}, "prey"),
        (surveys.prey_metrics, {"trawl": "id", "species": "food"}, "trawls"),
    ):
        assert f'"1", "2" differ in "{column}"' in noted(method(rows, **columns), SHARED)[0]
        apart = method(rows, by=column, **columns)
        assert not noted(apart, SHARED)
        assert len(apart.table(table)) == {"prey": 6, "trawls": 4}[table]
        first_rows_only = rows.assign(id=np.repeat([1, 2, 3, 4], 2), **{column: rows[column][::2]})
        assert not noted(method(first_rows_only, **columns), SHARED)


@pytest.mark.parametrize("method", [surveys.stratified_mean, surveys.delta_lognormal, surveys.delta_glm])
def test_years_without_their_empty_hauls(method):
    hauls = pd.DataFrame({"year": np.repeat([2001, 2002, 2003, 2004], 50), "catch": [0, 0, 0, 2, 3] * 40})
    assert not noted(method(hauls), NO_ZEROS)
    (note,) = noted(method(hauls[(hauls["year"] < 2003) | (hauls["catch"] > 0)]), NO_ZEROS)
    assert "2003, 2004 has a catch, against 40%" in note
    # Four positive hauls in a row have a chance of 0.4 ** 4, or 1 in 39.
    by_chance = pd.concat([hauls, pd.DataFrame({"year": 2005, "catch": [1, 2, 3, 4]})])
    assert not noted(method(by_chance), NO_ZEROS)


def test_positions_saved_as_zero_and_distances_in_miles():
    # One degree of latitude is 111.2 km, or 69.1 miles.
    fish = pd.DataFrame({"release_lat": 30, "release_lon": -80, "recovery_lat": [31, 31], "recovery_lon": -80})
    sound = surveys.movement(fish.assign(days=5, path=[111, 150]), distance="path")
    assert not sound.notes
    assert_allclose(sound.table()["distance_mean"], 130.5)
    in_miles = surveys.movement(fish.assign(path=[111, 69.1]), distance="path")
    assert noted(in_miles, "less than the great circle")[0].endswith("row 2.")
    fish.loc[0, ["recovery_lat", "recovery_lon"]] = 0
    assert noted(surveys.movement(fish), "latitude 0, longitude 0")[0].endswith("row 1.")


def test_the_simulated_survey_has_none_of_these_notes():
    folder = ROOT / "stocks" / "simulated_survey"
    assert not noted(surveys.stratified_mean(folder / "hauls.csv", folder / "strata.csv"), NO_ZEROS)
    for sampler in ("trawl", "nets"):
        key = surveys.age_length_key(folder / f"{sampler}_aged.csv", bins=4)
        assert not noted(key.composition(folder / f"{sampler}_lengths.csv"), CLASSES)
