"""Scenarios: from a YAML file to a result folder."""

from scenarios.errors import ScenarioError, StudyError
from scenarios.results.reading import Results
from scenarios.scenario import Scenario, load

__all__ = ["Results", "Scenario", "ScenarioError", "StudyError", "load"]
