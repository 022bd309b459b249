"""Deciding which runs to make, and getting them made."""
