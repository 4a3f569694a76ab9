"""The reports of an assessment and of a comparison: what they show, and in what order."""
