"""The figures and captions of projections."""
