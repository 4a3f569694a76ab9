"""Age-length keys, and the age compositions that they give."""
