"""Settings of the analyses that follow a fit. They never change the fit itself."""

from sca.tables import Section


class Analyses(Section):
    """One field for each analysis that takes settings."""
