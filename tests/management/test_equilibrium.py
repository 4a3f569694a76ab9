import numpy as np
import pytest

from sca.management.conditions.assumptions import FutureAssumptions
from sca.management.reference_points.equilibrium import Equilibrium
from sca.stock.settings.analyses.reference_points import Conditions
from tests.management.test_reference_points import random_fit


@pytest.mark.parametrize("seed", range(12))
def test_the_written_slopes_of_yield_agree_with_the_complex_step(seed):
    """This fails if a new process enters the equilibrium and not its slopes."""
    fit = random_fit(seed)
    conditions = FutureAssumptions(fit, Conditions()).conditions([fit.state])
    multipliers = np.array([0.0, 0.05, 0.3, 1.0, 4.0])
    stepped = Equilibrium(conditions, multipliers + 1e-30j).quantities()
    for name, slopes in Equilibrium(conditions, multipliers).slopes().items():
        assert slopes == pytest.approx(stepped[name].imag / 1e-30, rel=1e-9), name
