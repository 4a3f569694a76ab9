"""The stock carried forward under catch options, with its uncertainty."""
