"""A fast way to the bands, and how much each of them counts."""
