"""Matching pursuits on the bands of the prediction error (Imamura et al. 2006)."""
