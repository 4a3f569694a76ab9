import numpy as np
import pandas as pd
import pytest

from sca import surveys
from sca.cli import main
from sca.report.plot import plot
from tests.surveys import samples


@pytest.fixture
def sca(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fixes, salinities = samples.telemetry()
    tables = {"strata": samples.STRATA, "fixes": fixes, "salinities": salinities}
    tables |= {name: getattr(samples, name)() for name in ("hauls", "aged_fish", "recoveries", "stomachs", "trawls")}
    tables["moved"] = surveys.movement(tables["recoveries"]).table("fish")
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)

    def run(command):
        with pytest.raises(SystemExit) as stop:
            main(["survey", *command.split()])
        return stop.value.code, *capsys.readouterr()

    return run


COMMANDS = {
    "index hauls.csv --strata strata.csv --method delta-glm --fixed-df depth:3 --name net": "net_index_for_stock",
    "ages aged_fish.csv --bins 5 --seasons 1,7 --fleet nets --assign": "nets_ages_for_stock",
    "habitat hauls.csv catch --family negative_binomial --smooth depth --factor year": "habitat_partial_effects",
    "search hauls.csv present --family binomial --numeric salinity": "search_path",
    "diet stomachs.csv --prey-group group": "diet_prey_groups",
    "prey trawls.csv": "prey_trawls",
    "movement recoveries.csv --by region --by age": "movement_fish",
    "bearings moved.csv --distance distance": "bearings_rose",
    "anova moved.csv rate region age": "anova_cells",
    "telemetry fixes.csv salinities.csv": "telemetry_months",
}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_each_command_writes_tables_and_figures(sca, tmp_path, command):
    if command.startswith("anova"):
        pytest.importorskip("statsmodels")
    status, _, errors = sca(f"{command} --out out")
    assert status == 0, errors
    assert len(pd.read_csv(f"out/{COMMANDS[command]}.csv"))
    assert next((tmp_path / "out").glob("*.png")).read_bytes().startswith(b"\x89PNG")


def test_a_workbook_gives_the_library_s_numbers(sca):
    with pd.ExcelWriter("survey.xlsx") as book:
        samples.STRATA.to_excel(book, sheet_name="areas", index=False)
        samples.hauls().rename(columns=str.title).to_excel(book, sheet_name="sets", index=False, startrow=2)
    assert sca("index survey.xlsx --sheet sets --strata survey.xlsx --strata-sheet areas --out out")[0] == 0
    expected = surveys.stratified_mean(samples.hauls(), samples.STRATA).stock_table("survey")
    pd.testing.assert_frame_equal(pd.read_csv("out/survey_index_for_stock.csv"), expected)


def test_bad_input_writes_nothing(sca, tmp_path):
    status, _, errors = sca("index hauls.csv --catch cach --out out")
    assert status == 2
    assert 'hauls.csv: there is no column "cach"' in errors
    assert not (tmp_path / "out").exists()


def test_a_model_that_does_not_converge_exits_with_3(sca):
    table = samples.hauls().assign(present=lambda frame: frame["depth"] > 5)
    table.to_csv("parted.csv", index=False)
    status, printed, _ = sca("habitat parted.csv present --family binomial --linear depth")
    assert (status, printed[:13]) == (3, "NOT CONVERGED")
    figure = plot(surveys.habitat_gam(table, "present", family="binomial", linear="depth"))
    assert "NOT CONVERGED" in [text.get_text() for text in figure.texts]


def test_a_rose_points_the_right_way():
    figure = plot(surveys.circular_statistics(pd.DataFrame({"bearing": [85, 95, 5]})))
    petals = [(patch.theta1, patch.theta2, patch.r) for patch in figure.axes[0].patches if hasattr(patch, "theta1")]
    assert np.allclose(petals, [(70, 90, 0.5), (-10, 10, 1)])
