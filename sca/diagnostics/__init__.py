"""One file for each question put to a fit. What several of them use is in `shared`."""
