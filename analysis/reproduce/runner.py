"""Finding the recipes, and running one."""

import pkgutil
import re
from collections.abc import Sequence
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from types import ModuleType

from analysis.reproduce.recipe import Inputs, Sheet
from codec.settings import CodecInputError

_PACKAGE = "analysis.reproduce.recipes"


def _names() -> list[str]:
    modules = pkgutil.iter_modules(import_module(_PACKAGE).__path__)
    return sorted(module.name.replace("_", "-") for module in modules if module.name[0] != "_")


def _module(name: str) -> ModuleType:
    return import_module(f"{_PACKAGE}.{name.replace('-', '_')}")


def list_recipes() -> dict[str, str]:
    """Each recipe's name and summary."""
    return {name: (_module(name).__doc__ or "").partition("\n")[0] for name in _names()}


def _recipe_called(typed: str) -> str:
    """The name as it is spelt here. For a figure's number, the error says which recipes have it."""
    names, name = _names(), re.sub(r"[ ._]", "-", typed.lower())
    if name in names:
        return name
    nearest = get_close_matches(name, names, 1)
    if number := re.search(r"\d+(-\d+)?$", name):
        cited = re.compile(rf"(?<![\d.]){number[0].replace('-', '[.]')}(?!\.?\d)")
        nearest = [n for n, summary in list_recipes().items() if cited.search(summary)] or nearest
    hint = f"did you mean {' or '.join(nearest)}? The" if nearest else "the"
    raise CodecInputError(f"there is no recipe {typed!r}; {hint} recipes are {', '.join(names)}")


def reproduce(
    name: str, out: Path | str, inputs: Inputs | None = None, formats: Sequence[str] = ("png",)
) -> Sheet:
    """Run a recipe, which writes its tables, its figures and ``claims.csv`` to ``out/name``."""
    name, inputs = _recipe_called(name), inputs or Inputs()
    inputs.load_clips(frames=1)  # refuses a bad file before any work
    if inputs.stills:
        inputs.load_stills()
    sheet = Sheet(Path(out) / name, formats)
    try:
        sheet.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise CodecInputError(f"{sheet.folder}: {error.strerror}; choose another folder") from None
    (sheet.folder / "claims.csv").unlink(missing_ok=True)  # written last, it marks a finished run
    _module(name).run(inputs, sheet)
    sheet.table("claims", [vars(claim) | {"holds": claim.verdict} for claim in sheet.claims])
    return sheet
