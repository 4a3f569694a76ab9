"""From a fit to management quantities: reference points and projections."""
