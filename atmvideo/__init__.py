"""Video over a simulated ATM network: what `scenarios` exports, and the version."""

from importlib.metadata import version as _version
from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path

# `scenarios` looks after the other packages, but cannot speak while it is hidden itself.
if (_spec := _find_spec("scenarios")) is not None:
    _found = _Path(_spec.origin or next(iter(_spec.submodule_search_locations or ())))
    if _found.parent.parent.resolve() != _Path(__file__).parent.parent.resolve():
        raise ImportError(
            f"{_found} hides atmvideo's package 'scenarios'; give it another name, "
            "such as my_scenarios, or move it away from the script"
        )

from scenarios import Results, Scenario, ScenarioError, StudyError, load

__version__ = _version("atmvideo")
__all__ = ["Results", "Scenario", "ScenarioError", "StudyError", "__version__", "load"]
