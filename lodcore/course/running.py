"""Running a notebook through papermill, with this very Python as its kernel."""

from __future__ import annotations

import ast
import logging
import sys
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError


class NotebookError(RuntimeError):
    """A run did not finish; the message names the notebook and the cell."""


class _OwnPython(AsyncKernelManager):
    """Ignores the user's registered kernels, which may point at any other environment."""

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=[*command, "--log-level=ERROR"], language="python", env={"LODCORE_PROGRESS": "0"})


def parameters(notebook: Path, scale: str) -> dict[str, Any]:
    """The values in the `parameters` cell; at paper scale, its `paper_scale` entries prevail."""
    cells = nbformat.read(notebook, as_version=4).cells
    source = next(cell.source for cell in cells if "parameters" in cell.metadata.get("tags", ()))
    values = {
        ast.unparse(line.targets[0]): ast.literal_eval(line.value)
        for line in ast.parse(source).body
        if isinstance(line, ast.Assign)
    }
    at_paper_scale = values.pop("paper_scale", {})
    del values["out"]
    return values | (at_paper_scale if scale == "paper" else {})


def execute(notebook: Path, folder: Path, values: dict[str, Any]) -> Any:
    """Run `notebook` in `folder` with the given parameters, and return the executed copy."""
    copy = folder / notebook.name
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        return papermill.execute_notebook(
            notebook,
            copy,
            values,
            kernel_name="python3",
            kernel_manager_class=_OwnPython,
            shutdown_kernel="immediate",
            cwd=folder,
            progress_bar=False,
            autosave_cell_every=0,
        )
    except papermill.PapermillExecutionError as error:
        cause = f"{error.ename}: {error.evalue}"
    except DeadKernelError:
        cause = "the kernel died (out of memory, or interrupted)"
    raise NotebookError(f"{where(copy)}: {cause}")


def where(copy: Path) -> str:
    """The notebook, and the cell at which its executed `copy` stopped, counted from 1."""
    cells = nbformat.read(copy, as_version=4).cells if copy.exists() else []
    added = {"injected-parameters", "papermill-error-cell-tag"}
    own = [cell for cell in cells if not added & set(cell.metadata.get("tags", ()))]
    for number, cell in enumerate(own, 1):
        if cell.metadata.get("papermill", {}).get("status") != "completed":
            return f"{copy.name}, cell {number} ({cell.source.splitlines()[0][:60]})"
    return copy.name
