"""Run every benchmark, or those named, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

names = sys.argv[1:] or [
    path.stem.removeprefix("bench_") for path in sorted(Path(__file__).parent.glob("bench_*.py"))
]
failed = []
for name in names:
    print(f"\n## {name}\n", flush=True)
    if subprocess.run([sys.executable, "-m", f"tests.benchmarks.bench_{name}"]).returncode:
        failed.append(name)
if failed:
    sys.exit(f"These did not run to the end: {', '.join(failed)}")
