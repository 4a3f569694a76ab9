"""The figures and captions of the analyses of uncertainty."""
