"""The figures and captions of the checks of a fit against simpler reasoning."""
