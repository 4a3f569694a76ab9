"""Mixed groups, codes for missing values and repeated samples are noted, and sound data are not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sca import surveys
from sca.cli import main
from sca.tables import InputError
from tests.surveys.test_accounting import AGED, HAULS, KEY, READINGS

POOLED, CODE, REPEAT = "are pooled", "code for a missing value", "repeats row"
SPRING = pd.DataFrame({"year": 2001, "catch": [2, 4, 6, 8], "survey": "Spring"})
SEASONS = pd.concat([SPRING, SPRING.assign(survey="fall", catch=100)])
LENGTHS = pd.DataFrame(
    {"year": 2001, "length": [10, 20, 20], "count": [60, 40, 100], "fleet": ["trawl"] * 2 + ["nets"]}
)


def noted(result, *phrases):
    return [note for note in result.notes if any(phrase in note for phrase in phrases)]


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, **tables):
        for name, table in tables.items():
            table.to_csv(f"{name}.csv", index=False)
        with pytest.raises(SystemExit) as stop:
            main(["survey", *line.split(), "--out", "o"])
        return stop.value.code

    return command


def test_an_index_is_made_from_the_rows_of_its_name(run):
    assert run("index h.csv --name spring", h=SEASONS) == 0
    assert_allclose(pd.read_csv("o/spring_index_for_stock.csv")[["value", "cv"]], [[5, np.sqrt(20 / 3 / 4) / 5]])
    assert 'The 4 rows of "fall" are left out' in Path("o/spring_index_notes.txt").read_text()
    assert run("index h.csv --name both") == 0
    assert pd.read_csv("o/both_index_for_stock.csv")["value"].tolist() == [52.5]
    assert '"Spring", "fall" are pooled' in Path("o/both_index_notes.txt").read_text()


@pytest.mark.parametrize("blank", ["", "NA"])
def test_a_row_of_no_survey_is_refused(run, capsys, blank):
    assert run("index h.csv --name spring", h=pd.concat([SEASONS, SPRING[:1].assign(survey=blank)])) == 2
    assert "h.csv, row 10" in capsys.readouterr().err


def test_a_composition_is_made_from_the_rows_of_its_fleet(run):
    assert run("ages a.csv l.csv --bins 10 --fleet trawl", a=AGED, l=LENGTHS) == 0
    assert_allclose(pd.read_csv("o/trawl_ages_for_stock.csv")["value"], [0.6 * 0.75, 0.25, 0.4 * 0.75])
    assert run("ages a.csv --bins 10 --fleet trawl", a=AGED.assign(year=2001, fleet=["trawl", "nets"] * 4)) == 0
    assert_allclose(pd.read_csv("o/trawl_ages_for_stock.csv")["value"], [0.5, 0.25, 0.25])


def test_a_pooled_estimate_cannot_take_the_name_of_one_part():
    for method in (surveys.stratified_mean, surveys.delta_lognormal, surveys.delta_glm):
        with pytest.raises(InputError, match='pools "spring", "fall"'):
            method(HAULS.assign(survey=["spring", "fall"] * 24)).stock_table("spring")
    with pytest.raises(InputError, match='pools "trawl", "nets"'):
        KEY.composition(LENGTHS).stock_table(fleet="trawl")


@pytest.mark.parametrize("name", [name for name in READINGS if name not in ("strata", "eaten")])
def test_every_method_names_the_groups_that_it_pools(name):
    table, method = READINGS[name]
    table = pd.concat([table] * 4, ignore_index=True)
    halves = np.arange(len(table)) < len(table) / 2
    others = {"label": [f"x{row}" for row in table.index], "remarks": np.where(halves, "calm", "windy"), "boat": "Ann"}
    notes = noted(method(table.assign(gear=np.where(halves, "seine", "pot"), **others)), POOLED)
    (note,) = (note for note in notes if '"stratum"' not in note)
    assert '"gear" is not used, so the rows of "seine", "pot"' in note


def test_many_species_are_named():
    assert noted(surveys.stratified_mean(HAULS.assign(species=[f"s{row}" for row in HAULS.index])), POOLED)


@pytest.mark.parametrize(
    ("name", "column", "code"),
    [
        ("stratified hauls", "catch", 9999),
        ("delta GLM", "x", -999),
        ("key", "age", 99),
        ("composition", "length", 999),
        ("habitat", "catch", 999),
        ("diet", "weight", 99.9),
        ("anova", "catch", 9999),
        ("fixes", "km_upstream", -9),
        ("salinities", "salinity", 99),
        ("movement", "days", 9999),
    ],
)
def test_a_code_for_a_missing_value_is_named(name, column, code):
    table, method = READINGS[name]
    assert not noted(method(table), CODE, REPEAT)
    (note,) = noted(method(table.assign(**{column: [code, *table[column][1:]]})), CODE)
    assert f'row 1, column "{column}": {code} looks' in note


def test_nines_among_like_values_are_data_unless_heaped():
    catches = [0, 3, 99, 120, 999, 2500]
    assert not noted(surveys.stratified_mean(pd.DataFrame({"year": 2001, "catch": catches})), CODE)
    (note,) = noted(surveys.stratified_mean(pd.DataFrame({"year": 2001, "catch": [*catches, 999, 999]})), CODE)
    assert "rows 5, 7, 8" in note


@pytest.mark.parametrize("header", ["haul", "TowID", "Kennung"])
def test_a_haul_entered_twice_is_named(header):
    hauls = HAULS.assign(**{header: [f"h{row}" for row in HAULS.index]})
    assert not noted(surveys.stratified_mean(hauls), REPEAT)
    (note,) = noted(surveys.stratified_mean(pd.concat([hauls, hauls[2:3]])), REPEAT)
    assert f'column "{header}": row 49 repeats row 3 ("h2")' in note


def test_a_table_entered_twice_is_named_without_an_identifier():
    assert noted(surveys.stratified_mean(pd.concat([HAULS, HAULS])), REPEAT)


def test_the_example_has_no_such_notes():
    folder = Path(__file__).parents[2] / "stocks" / "simulated_survey"
    results = [surveys.delta_glm(folder / "hauls.csv", folder / "strata.csv", effort="hours", linear="temperature")]
    for name, weight in (("trawl", None), ("nets", "raising")):
        key = surveys.age_length_key(folder / f"{name}_aged.csv", bins=4, plus_age=8)
        results += [key, key.composition(folder / f"{name}_lengths.csv", weight=weight)]
    assert not [note for result in results for note in noted(result, POOLED, CODE, REPEAT)]
