import numpy as np
import pytest

from sca.assessment.delta_method import DeltaMethod
from tests.assessment.known_stock import known_fit


def test_ssb_worked_out_from_the_state_has_the_fits_own_errors():
    fit = known_fit()
    delta = DeltaMethod(fit)
    ssb_by_state = np.array([(state.numbers * state.spawning).sum(axis=1) for state in delta.states()])
    np.testing.assert_allclose(delta.estimates_and_errors(ssb_by_state), fit.values("ssb"), rtol=1e-11)
    assert delta.last_year_of("ssb").imag * 1e30 == pytest.approx(ssb_by_state[:, -1].imag * 1e30, rel=1e-9, abs=1e-9)
