"""One-dimensional filter banks: their representation, their taps and their names."""
