import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sca import surveys
from sca.tables import InputError
from tests.surveys.samples import stomachs, trawls

SHARES = ["percent_frequency", "percent_weight"]


def test_diet_by_hand():
    result = surveys.diet(stomachs(), prey_group="group")
    assert list(result.table()["prey"]) == ["blue crab", "menhaden", "mud crab", "unidentified"]
    assert_allclose(result.table()[SHARES], [[200 / 3, 70], [100 / 3, 25], [100 / 3, 5], [100 / 3, np.nan]])
    assert result.table("stomachs").to_dict("records") == [{"stomachs": 5, "empty": 2, "percent_empty": 40}]
    # Stomach a holds two kinds of crab and counts once.
    assert_allclose(result.table("prey_groups").set_index("prey_group").loc["crabs", SHARES], [200 / 3, 75])


def test_periods_are_apart_even_when_labels_repeat():
    table = pd.concat([stomachs().assign(period="May"), stomachs().assign(period="June", prey=None, weight=0)])
    result = surveys.diet(table, by="period", unidentified="Menhaden")
    assert list(result.table("stomachs")["percent_empty"]) == [100, 40]
    assert result.table()["percent_weight"][0] == pytest.approx(100 * 14 / 15)
    assert "Every stomach is empty in period June" in result.notes[0]


@pytest.mark.parametrize(
    ("row", "column", "value", "message"),
    [
        (0, "weight", None, 'row 1: "blue crab" has no weight'),
        (6, "weight", 2, "row 7: a weight has no prey"),
        (3, "group", "fish", 'row 4: "blue crab" is in group "fish"'),
    ],
)
def test_bad_stomachs(row, column, value, message):
    table = stomachs()
    table.loc[row, column] = value
    with pytest.raises(InputError, match=message):
        surveys.diet(table, prey_group="group")


def test_prey_metrics_by_hand():
    metrics = ["richness", "count", "shannon"]
    shannon = -(11 * np.log(11 / 13) + 2 * np.log(2 / 13)) / 13
    assert_allclose(surveys.prey_metrics(trawls()).table()[metrics], [[2, 13, shannon], [1, 3, 0], [0, 0, 0]])
    eaten = pd.DataFrame({"species": ["Spot", "crab"], "min_length": [40, None], "max_length": [50, None]})
    assert_allclose(surveys.prey_metrics(trawls(), eaten).table()[metrics], [[2, 4, np.log(2)], [0, 0, 0], [0, 0, 0]])


@pytest.mark.parametrize("spelling", ["Spot", "spot.", "ｓｐｏｔ"])
def test_another_spelling_is_not_another_species(spelling):
    table = trawls().astype({"trawl": str})
    table.loc[0, ["trawl", "species"]] = "1.0", spelling
    result = surveys.prey_metrics(table)
    assert list(result.table()["richness"]) == [2, 1, 0]
    assert f'read "{spelling}" as "spot"' in result.notes[1]


def test_a_dash_is_not_a_trawl():
    with pytest.raises(InputError, match='row 1: "trawl" has no value'):
        surveys.prey_metrics(trawls().assign(trawl="-"))
