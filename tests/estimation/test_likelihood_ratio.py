import numpy as np
import pytest
from scipy.stats import chi2, norm

from sca.estimation.likelihood_ratio import OutwardSteps, SignedRoots, rise_cutoff, root_cutoff, solve_for_limit

MEAN, SD = 3.0, 0.5


def normal_rise(value):
    return ((value - MEAN) / SD) ** 2 / 2


def normal_roots(first, last):
    return SignedRoots.of((value, 100 + normal_rise(value)) for value in np.arange(first, last + 0.1, 0.25))


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.999])
def test_both_ways_to_a_limit_give_the_normal_interval(level):
    assert rise_cutoff(level, dispersion=3) == pytest.approx(3 * chi2.ppf(level, 1) / 2)
    for sign, expected in zip((-1, 1), norm.interval(level, MEAN, SD), strict=True):
        solved = solve_for_limit(normal_rise, MEAN, OutwardSteps(sign * 0.1, 2.0, sign * np.inf), rise_cutoff(level))
        assert solved.value == pytest.approx(expected) and not solved.open
        assert normal_roots(1, 5).crossing(sign * root_cutoff(level)) == pytest.approx(expected)


def test_a_limit_beyond_the_bound_is_open():
    assert solve_for_limit(normal_rise, MEAN, OutwardSteps(-0.1, 2.0, 2.5), rise_cutoff(0.95)) == (2.5, True)


def test_chances_and_density_are_the_normal_ones():
    values = np.array([2.1, 3.0, 3.9])
    chances, density = normal_roots(1, 5).distribution(values)
    assert chances == pytest.approx(norm.cdf(values, MEAN, SD))
    assert density == pytest.approx(norm.pdf(values, MEAN, SD))


def test_a_profile_says_nothing_beyond_an_end_that_is_not_in_the_tail():
    roots = normal_roots(2.5, 5)
    assert np.isnan(roots.chance_below(2.0)) and np.isnan(roots.crossing(-1.96))
    assert roots.chance_below(9.0) == pytest.approx(norm.cdf(5, MEAN, SD))


def test_an_interval_takes_in_a_second_dip():
    roots = SignedRoots.of(enumerate([8.0, 0.0, 4.5, 0.5, 8.0]))
    assert roots.roots == pytest.approx([-4, 0, 1, 1, 4])
    assert 3 < roots.crossing(1.96) < 4
