"""The figures and captions of reference points."""
