"""What is pinned of a release. Run with that release on the path, this writes the pins."""

import hashlib
import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import av
import llvmlite.binding
import pandas as pd
import typer
from ruamel.yaml import YAML

import scenarios
from scenarios.commands import app

HERE = Path(__file__).parent
RUNS = YAML(typ="safe").load(HERE / "runs.yaml")
PORTABLE = ("psnr_coded", "wire_kbps")


def platform():
    """Coders round differently on another processor or FFmpeg, and then choose differently."""
    return f"{llvmlite.binding.get_host_cpu_name()}, PyAV {av.__version__}"


def fingerprint(name):
    """A digest of each column of each table. Intervals are estimates, and are left out."""
    results = scenarios.load(json.loads(json.dumps(RUNS[name]))).run()
    columns = {}
    for path in sorted(set(results.folder.glob("*.csv")) - {results.folder / "points.csv"}):
        for column, values in pd.read_csv(path, dtype=str, keep_default_na=False).items():
            if not column.endswith(("_lower", "_upper")):
                digest = hashlib.sha256("\n".join(values).encode())
                columns[f"{path.stem}.{column}"] = digest.hexdigest()[:8]
    portable = {c: results.runs[c].tolist() for c in PORTABLE if c in results.runs}
    return {"columns": columns, "portable": portable}


def parameters(thing):
    """The names by which a function or class is called, in order."""
    if hasattr(thing, "model_fields"):
        return sorted(thing.model_fields)
    try:
        return list(inspect.signature(thing).parameters)
    except (TypeError, ValueError):
        return []


def public_names():
    names = {}
    for top in ("analysis", "codec", "netsim", "scenarios"):
        below = pkgutil.walk_packages(importlib.import_module(top).__path__, top + ".")
        for package in [top, *(found.name for found in below if found.ispkg)]:
            module = importlib.import_module(package)
            for name in getattr(module, "__all__", ()):
                names[f"{package}.{name}"] = parameters(getattr(module, name))
    return names


def flags():
    commands = typer.main.get_command(app).commands
    return {name: [o for p in c.params for o in p.opts] for name, c in commands.items()}


if __name__ == "__main__":
    runs = {name: fingerprint(name) for name in RUNS}
    pins = {
        "fingerprints": {"platform": platform(), "runs": runs},
        "interface": {"names": public_names(), "flags": flags()},
    }
    for name, content in pins.items():
        (HERE / f"{name}.json").write_text(json.dumps(content) + "\n")
