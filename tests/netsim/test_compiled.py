import ast
import importlib
import pkgutil
from pathlib import Path

from numba.core import caching
from numba.core.dispatcher import Dispatcher

import netsim
from netsim.compiled import kernel

ROOT = Path(netsim.__file__).parent


def imported_from_project(tree):
    imports = (node for node in tree.body if isinstance(node, ast.ImportFrom))
    return {a.name for node in imports if node.module.startswith("netsim") for a in node.names}


def names_in(nodes):
    return {n.id for node in nodes for n in ast.walk(node) if isinstance(n, ast.Name)}


def test_no_kernel_reads_what_another_file_defines():
    """numba would keep running the cached code after that file had changed."""
    kernels = 0
    for found in pkgutil.walk_packages([str(ROOT)], "netsim."):
        module = importlib.import_module(found.name)
        tree = ast.parse(Path(module.__file__).read_text("utf-8"))
        foreign = imported_from_project(tree)
        for node in tree.body:
            if isinstance(node, ast.Assign) and names_in([node.value]) & foreign:
                foreign |= names_in(node.targets)
            if isinstance(getattr(module, getattr(node, "name", ""), None), Dispatcher):
                kernels += 1
                assert not names_in(node.body) & foreign, f"{found.name}.{node.name}"
    assert kernels > 10


def test_a_kernel_runs_with_nowhere_to_write_its_cache(monkeypatch):
    def refuse(self):
        raise PermissionError

    def double(value):
        return 2 * value

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    compiled = kernel(double)
    assert compiled(21) == 42
    assert compiled.stats.cache_path is None
