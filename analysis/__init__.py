"""Quality measures, statistics, theory, plots and the report."""
