"""Scenarios: from a YAML file to a result folder."""
