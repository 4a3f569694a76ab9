"""The fits of the standard kinds of data, under the names by which the report imports them."""

from sca.model.observations.compositions.fit import CompositionFit
from sca.model.observations.lognormal.fit import LognormalFit

__all__ = ["CompositionFit", "LognormalFit"]
