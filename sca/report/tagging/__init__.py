"""Figures and the report of tag-return and telemetry models. Importing this registers the figures with `plot`."""

from sca.report.tagging import analyses, estimates, fit
from sca.report.tagging.page import write_report

__all__ = ["analyses", "estimates", "fit", "write_report"]
