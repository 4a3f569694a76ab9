import numpy as np
import pytest

from sca.estimation.replicate_statistics import coverage, coverage_error, covers, spread_of


def test_the_spread_of_the_whole_numbers_to_200():
    spread = spread_of(np.arange(201, dtype=np.float32)[:, None])
    assert np.ravel(spread) == pytest.approx([5, 100, 195, np.sqrt(201 * 202 / 12)])


@pytest.mark.filterwarnings("error")
def test_missing_estimates_are_skipped_only_on_request():
    estimates = np.array([[1.0, np.nan], [np.nan, np.nan], [3.0, np.nan]])
    assert np.isnan(spread_of(estimates)).all() and np.isnan(spread_of(estimates[:0])).all()
    assert spread_of(estimates, skip_missing=True).median == pytest.approx([2, np.nan], nan_ok=True)


def test_coverages_of_sound_intervals_scatter_by_their_monte_carlo_error():
    estimates = np.random.default_rng(0).standard_normal((100, 4000))
    coverages = coverage(covers(estimates - 1.96, estimates + 1.96, 0.0).sum(axis=0), 100)
    assert coverages.mean() == pytest.approx(0.95, abs=0.002)
    assert coverages.std() == pytest.approx(coverage_error(100), rel=0.05)
    assert np.isnan(coverage(0, 0))
