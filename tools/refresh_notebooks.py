"""Run the project's notebooks at their quick scale, and store the outputs in them.

Usage: python tools/refresh_notebooks.py [NOTEBOOK ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import nbformat

from lodcore.course import NOTEBOOKS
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
            for output in cell.outputs:
                # Without a kernel a widget shows an error, so keep its still picture alone.
                output.get("data", {}).pop(WIDGET_VIEW, None)
    with replacing(path) as temporary:
        nbformat.write(notebook, temporary)


if __name__ == "__main__":
    everything = sorted([*NOTEBOOKS.glob("[0-9]*.ipynb"), *NOTEBOOKS.glob("solutions/*.ipynb")])
    for path in [Path(name) for name in sys.argv[1:]] or everything:
        start = time.perf_counter()
        refresh(path)
        print(f"{path.parent.name}/{path.name}: {time.perf_counter() - start:.0f} s")
