"""The figures and captions of each analysis in `sca.management`, at the same path as it has there."""
