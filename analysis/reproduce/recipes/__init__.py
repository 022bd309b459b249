"""One module for each recipe: its docstring sums it up, and its ``run`` fills a sheet."""
