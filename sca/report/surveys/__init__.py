"""Figures of the survey methods. Importing this package registers them with `plot`."""

from sca.report.surveys import ages, diet, habitat, indices, movement

__all__ = ["ages", "diet", "habitat", "indices", "movement"]
