"""The fishing pattern, biology and recruitment that reference points and projections assume.

Three classes lead from what the analyst states to the numbers that are used:

1. `Conditions`, in `sca.stock.settings`, holds the settings, such as `selectivity_years`.
2. `FutureAssumptions` applies them to a fit, and so finds which years and which recruitment stand for the future.
3. `FutureConditions` holds the resulting F, M, weights and stock-recruit curve, for each draw of the parameters.
"""
