"""One run, from a clip to the rows of its tables."""
