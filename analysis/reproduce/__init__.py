"""The papers' figures and tables, computed again, with each claim beside the result."""

from analysis.reproduce.recipe import Inputs, Sheet
from analysis.reproduce.runner import list_recipes, reproduce

__all__ = ["Inputs", "Sheet", "list_recipes", "reproduce"]
