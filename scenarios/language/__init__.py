"""The scenario language: its YAML, its keys, and what is said when they are wrong."""
