"""From a user's tables to releases and returns."""
