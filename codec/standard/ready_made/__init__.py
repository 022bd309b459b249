"""Sending an existing stream as it is."""
