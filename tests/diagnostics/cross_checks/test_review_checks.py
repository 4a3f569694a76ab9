"""Correlations and condition indices; and the commands, refusals and marks that the review checks share."""

import json

import numpy as np
import pandas as pd
import pytest

import sca
from sca.cli.app import run
from sca.report.drawing.style import render
from sca.report.plot import figure_kinds
from tests.assessment.known_stock import known_fit, known_stock
from tests.management.test_reference_points import random_fit


def test_correlations_are_those_of_draws():
    fit = known_fit()
    draws = np.random.default_rng(0).multivariate_normal(fit.estimate.x, fit.estimate.covariance, 20_000)
    sampled = pd.DataFrame(draws, columns=fit.assembly.parameters.free_names).corr()
    pairs = sca.correlations(fit, 0.5).table()
    assert (np.triu(abs(sampled), 1) > 0.52).sum() <= len(pairs) <= (np.triu(abs(sampled), 1) > 0.48).sum()
    assert pairs.correlation.abs().is_monotonic_decreasing and len(pairs)
    for first, second, value in pairs.itertuples(index=False):
        assert value == pytest.approx(sampled.loc[first, second], abs=0.02)


def test_condition_indices_are_ratios_of_singular_values():
    fit = known_fit()
    result, root = sca.condition_indices(fit), np.linalg.cholesky(fit.estimate.hessian).T
    singular = np.linalg.svd(root / np.linalg.norm(root, axis=0), compute_uv=False)
    assert result.indices == pytest.approx(singular[0] / singular[::-1])
    inflation = fit.estimate.covariance.diagonal() * fit.estimate.hessian.diagonal()
    assert result.variance_shares * inflation[:, None] == pytest.approx(result.loadings**2 / result.eigenvalues)


def test_condition_indices_name_what_is_confounded():
    # With no catch figures, nothing sets the population's scale against the survey's catchability.
    fit = sca.fit(known_stock("free").without("catch.trawl"))
    result = sca.condition_indices(fit)
    assert not fit.converged and result.indices[0] == np.inf and np.isfinite(result.indices[1])
    assert result.checks()[0].status == "fail" and "q.survey" in result.checks()[0].parameters
    assert not any(name.startswith("f.") for name in result.checks()[0].parameters)
    assert sca.correlations(fit).table().empty and "NOT CONVERGE" in sca.correlations(fit).checks()[0].finding


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: sca.natural_mortality(fit, 100, 0.3, t0=2), "have no length"),
        (lambda fit: sca.natural_mortality(fit, 100, -0.3), "k: must be above 0"),
        (lambda fit: sca.imposed_f(fit, 9), "from 1 to 6"),
        (lambda fit: sca.imposed_f(fit, values=[-0.1]), "below 0"),
        (lambda fit: sca.relative_f(fit, 2), "must be odd"),
        (lambda fit: sca.correlations(fit, 90), "below 1"),
    ],
)
def test_bad_settings(call, message):
    with pytest.raises(sca.InputError, match=message):
        call(known_fit())


@pytest.mark.parametrize(
    "command",
    [
        "reference-points --spr 0.35",
        "project --years 3 --draws 50 --f 0.2 --catch 300 --point Fmsy --interim-catch 250",
        "correlations",
        "condition-indices",
        "cohort-spr",
        "imposed-f --from-age 4",
        "plus-group",
        "relative-f",
        "natural-mortality --linf 90 --k 0.45 --length-weight 0.01 3",
    ],
)
def test_commands(command, tmp_path):
    name, *options = command.split()
    sca.save(known_stock(), tmp_path / "stock")
    assert run([name, str(tmp_path / "stock"), *options, "--out", str(tmp_path / "out")]) == 0
    assert json.loads((tmp_path / "out" / f"{name.replace('-', '_')}.json").read_text())["converged"]
    assert any((tmp_path / "out").glob("*.csv")) and any((tmp_path / "out").glob("*.png"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_any_stock_gives_marked_tables_and_figures(seed):
    fit = random_fit(seed)
    names = [
        "reference_points",
        "correlations",
        "condition_indices",
        "cohort_spr",
        "imposed_f",
        "plus_group",
        "relative_f",
    ]
    for result in [*(getattr(sca, name)(fit) for name in names), sca.project(fit, 1 + seed, draws=20)]:
        assert "NOT CONVERGED" in repr(result)
        assert all("warning" in table for table in result.tables().values())
        for kind in figure_kinds(result):
            try:
                drawn = sca.plot(result, kind)
            except sca.InputError:
                continue
            assert "NOT CONVERGED" in [text.get_text() for text in drawn.texts] and render(drawn)
