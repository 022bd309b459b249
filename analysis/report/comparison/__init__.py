"""One report over several result folders."""
