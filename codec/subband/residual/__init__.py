"""Coding the prediction error."""
