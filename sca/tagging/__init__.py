"""Tag-return and telemetry models."""

from sca.tagging.comparison import Comparison, compare
from sca.tagging.fitting import Fit, fit
from sca.tagging.study import Study, load

__all__ = ["Comparison", "Fit", "Study", "compare", "fit", "load"]
