"""From a Stock to the arrays and parameters that the kernels read."""

from sca.model.assembly.assembled import Assembly
from sca.model.assembly.assembling import assemble

__all__ = ["Assembly", "assemble"]
