"""Run the project's notebooks at their quick scale, and store the outputs in them.

Usage: python tools/refresh_notebooks.py [NOTEBOOK ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import nbformat

from lodcore.course import NOTEBOOKS
from lodcore.course.report import FAILS
from lodcore.course.running import execute
from lodcore.course.widgets import WIDGET_VIEW
from lodcore.support.files import replacing


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        executed = execute(path, Path(folder), {})
    for cell, result in zip(notebook.cells, executed.cells, strict=True):
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = result.outputs, result.execution_count
            # A widget is of no use without its kernel; its still picture stays.
            cell.outputs = [o for o in cell.outputs if WIDGET_VIEW not in o.get("data", {})]
            if any(FAILS in output.get("text", "") for output in cell.outputs):
                raise SystemExit(f"{path.name}: a claim does not hold in\n{cell.source}")
    with replacing(path) as temporary:
        nbformat.write(notebook, temporary)


if __name__ == "__main__":
    everything = sorted([*NOTEBOOKS.glob("*.ipynb"), *NOTEBOOKS.glob("[a-z]*/*.ipynb")])
    for path in [Path(name) for name in sys.argv[1:]] or everything:
        start = time.perf_counter()
        refresh(path)
        print(f"{path.parent.name}/{path.name}: {time.perf_counter() - start:.0f} s")
