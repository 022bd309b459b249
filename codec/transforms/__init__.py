"""Transforms that split a plane into bands and put it together again."""
