"""Tag-return and telemetry models. See docs/tagging.md.

Names are imported on first use, so that a stock can state its tag settings without loading pandas and scipy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sca.tagging.auxiliary import handling_mortality, reporting_rate
    from sca.tagging.comparison import Comparison, compare
    from sca.tagging.double_tags import Shedding, shedding
    from sca.tagging.exports import stock_inputs
    from sca.tagging.fitting import Fit, fit
    from sca.tagging.profiles import Profile, profile
    from sca.tagging.sensitivities import Sensitivity, sensitivity
    from sca.tagging.simulation import SelfTest, self_test, simulate
    from sca.tagging.study import Study, load

__all__ = [
    "Comparison",
    "Fit",
    "Profile",
    "SelfTest",
    "Sensitivity",
    "Shedding",
    "Study",
    "compare",
    "fit",
    "handling_mortality",
    "load",
    "profile",
    "reporting_rate",
    "self_test",
    "sensitivity",
    "shedding",
    "simulate",
    "stock_inputs",
]

_MODULES = {
    "handling_mortality": "auxiliary",
    "reporting_rate": "auxiliary",
    "Comparison": "comparison",
    "compare": "comparison",
    "Shedding": "double_tags",
    "shedding": "double_tags",
    "stock_inputs": "exports",
    "Fit": "fitting",
    "fit": "fitting",
    "Profile": "profiles",
    "profile": "profiles",
    "Sensitivity": "sensitivities",
    "sensitivity": "sensitivities",
    "SelfTest": "simulation",
    "simulate": "simulation",
    "self_test": "simulation",
    "Study": "study",
    "load": "study",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
