"""The result folder: claiming it, filling it and reading it back."""
