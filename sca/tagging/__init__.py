"""Tag-return and telemetry models. See docs/tagging.md."""

from sca.tagging.auxiliary import handling_mortality, reporting_rate
from sca.tagging.comparison import Comparison, compare
from sca.tagging.double_tags import Shedding, shedding
from sca.tagging.exports import stock_inputs
from sca.tagging.fitting import Fit, fit
from sca.tagging.profiles import Profile, profile
from sca.tagging.sensitivities import Sensitivity, sensitivity
from sca.tagging.simulation import SimulationTest, simulate, simulation_test
from sca.tagging.study import Study, load

__all__ = [
    "Comparison",
    "Fit",
    "Profile",
    "Sensitivity",
    "Shedding",
    "SimulationTest",
    "Study",
    "compare",
    "fit",
    "handling_mortality",
    "load",
    "profile",
    "reporting_rate",
    "sensitivity",
    "shedding",
    "simulate",
    "simulation_test",
    "stock_inputs",
]
