"""What the figures of a fit and of its analyses have in common."""
