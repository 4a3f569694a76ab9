"""The fishing pattern, biology and recruitment that reference points and projections assume."""
