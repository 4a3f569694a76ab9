"""Where each analysis goes in the report, what it asks, and how to read its figures and tables."""

from typing import NamedTuple


class Guide(NamedTuple):
    part: str
    question: str
    figures: dict[str, tuple[str, str]]


STATUS, RESIDUALS, STABILITY, SENSITIVITY, UNCERTAINTY, ADVICE = (
    "Status",
    "Residuals and weights",
    "Stability",
    "Sensitivity",
    "Uncertainty",
    "Reference points and projections",
)
GUIDES: dict[str, Guide] = {}
TABLES: dict[str, tuple[str, str]] = {}
