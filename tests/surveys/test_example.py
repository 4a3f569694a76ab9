"""The simulated example, from its field samples to its truth."""

import runpy
import shlex

import pandas as pd
import pytest

import sca
from sca.cli import main
from tests.conftest import ROOT

EXAMPLE = ROOT / "stocks" / "simulated_survey"
ASSESS = runpy.run_path(str(EXAMPLE / "assess.py"))


def test_the_fit_recovers_the_truth():
    fit = sca.fit(ASSESS["stock_from_samples"]())
    assert fit.converged
    errors = ASSESS["against_truth"](fit)
    assert (errors["mean_error"].abs() < 0.1).all()
    assert (errors["covered"] >= 0.8).all()
    assert sca.fit(sca.load(EXAMPLE)).objective == pytest.approx(fit.objective)


def test_the_readme_s_commands_make_the_stock_s_tables(tmp_path, monkeypatch):
    monkeypatch.chdir(EXAMPLE)
    # The figures are tested elsewhere, and these have 40 panels.
    monkeypatch.setattr("sca.report.plot.figure_kinds", lambda result: [])
    commands = [line for line in (EXAMPLE / "README.md").read_text().splitlines() if line.startswith("sca survey")]
    for command in commands:
        with pytest.raises(SystemExit, match="0"):
            main([*shlex.split(command)[1:], "--out", str(tmp_path)])
    tables = list(EXAMPLE.glob("*_for_stock.csv"))
    assert len(tables) == 3
    for table in tables:
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / table.name), pd.read_csv(table))


@pytest.mark.slow
def test_repeated_simulations_are_unbiased_and_covered(tmp_path):
    simulate, results = runpy.run_path(str(EXAMPLE / "simulate.py"))["simulate"], []
    for seed in range(40):
        for name, table in simulate(seed).items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        fit = sca.fit(ASSESS["stock_from_samples"](tmp_path))
        assert fit.converged
        results.append(ASSESS["against_truth"](fit, tmp_path))
    average = sum(results) / len(results)
    print(average)
    assert (average["mean_error"].abs() < 0.03).all()
    assert (average["covered"] > 0.88).all()
