"""Statistical catch-at-age stock assessment."""
