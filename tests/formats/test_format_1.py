"""Files as the first release stored them, from simulated data. Every later release must open them unedited."""

from pathlib import Path

import numpy as np
import pytest

import sca

STORED = Path(__file__).parent / "format_1"


def test_a_stored_stock_still_gives_its_stored_results():
    stock, results = sca.load(STORED / "stock"), sca.load_results(STORED / "results.json")
    fit = sca.fit(stock)
    assert results.converged and fit.objective == pytest.approx(results.objective, abs=1e-6)
    np.testing.assert_allclose(fit.numbers_at_age(), results.numbers_at_age(), rtol=1e-6)
    for name in results.document["series"]:
        np.testing.assert_allclose(fit.series(name), results.series(name), rtol=1e-5)
    assert stock.scenario("high_m").biology.natural_mortality.values.item() == 0.3


def test_a_stored_study_still_gives_its_estimates():
    fit = sca.tagging.fit(sca.tagging.load(STORED / "study"), "F by quarter")
    estimates = fit.parameters().estimate[["harvest[Sep-Nov]", "natural_mortality", "reporting[ncdmf]"]]
    assert estimates.tolist() == pytest.approx([0.0538, 0.0040, 0.4702], abs=5e-5)
