"""Scenarios from Python: load one, change it, run it."""

from __future__ import annotations

import shutil
import sys
import tempfile
import warnings
import weakref
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.errors import ScenarioError
from scenarios.installation import refuse_hidden_packages
from scenarios.results.reading import Results

if TYPE_CHECKING:
    from scenarios.language.draft import Draft


def load(source: str | Path | Mapping[str, Any]) -> Scenario:
    """Read a YAML file, a bundled scenario by its name, or a mapping with a scenario's keys."""
    refuse_hidden_packages()
    from scenarios.language.draft import Draft

    draft = Draft.from_mapping(source) if isinstance(source, Mapping) else Draft.from_file(source)
    return Scenario(draft)


class Scenario:
    """What `load` returns. It never changes: `set` gives a new one."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft

    def set(self, values: Mapping[str, Any]) -> Scenario:
        """Give dotted keys new values, as ``--set`` does. A key that was swept no longer is."""
        from scenarios.language.draft import change_of, plain
        from scenarios.language.sweeps.overrides import overridden

        changes = [change_of(key, plain(value), f"set({key!r})") for key, value in values.items()]
        return Scenario(overridden(self._draft, changes))

    def check(self) -> None:
        """Raise `ScenarioError` for whatever can be found wrong without running anything."""
        from scenarios.language.plan import Plan
        from scenarios.study.cost import Cost

        Cost(Plan(self._draft)).check_memory()

    def run(
        self,
        out: str | Path | None = None,
        *,
        jobs: int = 1,
        scheduler: str | None = None,
        overwrite: bool = False,
        progress: bool = False,
        extend: bool = False,
    ) -> Results:
        """Run the study, as ``atmvideo run`` does. A run that fails gives a warning.

        Without ``out`` no report is drawn, and the files last only as long as the `Results`.
        """
        from scenarios.language.plan import Plan
        from scenarios.study.runner import Options, run_study

        if jobs < 1:
            raise ScenarioError(f"jobs={jobs}: there must be one at least")
        plan = Plan(self._draft)
        options = Options(jobs, scheduler, overwrite, out is not None, progress, extend)
        if progress:
            options = replace(options, tell=partial(print, file=sys.stderr))
        with ExitStack() as cleanup:
            if out is None:
                out = tempfile.mkdtemp(prefix="atmvideo-")
                cleanup.callback(shutil.rmtree, out, ignore_errors=True)
            completion = run_study(plan, Path(out), options)
            results = Results(out)
            weakref.finalize(results, cleanup.pop_all().close)
        for failure in completion.failures:
            warnings.warn(failure, RuntimeWarning, stacklevel=2)
        return results

    def __repr__(self) -> str:
        return f"Scenario({self._draft.data!r})"
