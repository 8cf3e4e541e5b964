"""The project's own files: versions, layering, docs and committed outputs."""

import ast
import doctest
import json
import re
import subprocess
import sys
import tomllib

import nbformat
import pytest
import yaml
from cases import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import lodcore as lod
from lodcore.course import NOTEBOOKS, running

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LESSONS = sorted(NOTEBOOKS.glob("0*.ipynb"))


def requirements(*extras):
    lists = [PROJECT["dependencies"], *(PROJECT["optional-dependencies"][name] for name in extras)]
    return {Requirement(line) for lines in lists for line in lines}


def test_pins_satisfy_pyproject():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = {
        canonicalize_name(n): v for n, v in (x.split("==") for x in lines if not x.startswith("#"))
    }
    for requirement in requirements(*PROJECT["optional-dependencies"]):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_environment_lists_what_pyproject_does():
    python, pip, *conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())[
        "dependencies"
    ]
    assert (python, pip) == ("python" + PROJECT["requires-python"], "pip")
    listed = [line for line in conda + from_pip["pip"] if line != "-e ."]
    assert set(map(Requirement, listed)) == requirements("lab", "test")


def test_citation_has_the_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == lod.__version__


def test_modules_import_from_earlier_stages_only():
    """The order is the one in docs/architecture.md."""
    rows = [
        x
        for x in (ROOT / "docs" / "architecture.md").read_text("utf-8").splitlines()
        if x.startswith("|")
    ]
    order = re.findall(r"`(\w+)\.py`", "".join(rows))
    assert set(order) == {path.stem for path in (ROOT / "lodcore").glob("[a-z]*.py")}
    for position, name in enumerate(order):
        for node in ast.parse((ROOT / "lodcore" / f"{name}.py").read_text("utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.level:
                used = [node.module] if node.module else [alias.name for alias in node.names]
                assert set(used) <= set(order[:position]), name


def test_the_numerics_load_neither_matplotlib_nor_jupyter():
    script = (
        "import sys, lodcore as lod;"
        "lod.upscale(lod.FineModel(lod.Problem(), lod.Mesh.rectangle(2, 2), 2)).solve();"
        "print({'matplotlib', 'IPython', 'ipywidgets', 'papermill'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.filterwarnings("ignore::lodcore.InputWarning")
def test_the_examples_in_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    for page in PAGES:
        text = page.read_text("utf-8").replace("```", "\n")
        runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
        result = runner.run(doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0))
        assert (result.failed, result.attempted) == (0, text.count(">>> "))
    api = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in lod.__all__ if f"`{name}" not in api] == []


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "figures" / "gallery.md"], ids=lambda path: path.name
)
def test_links_and_named_tests_exist(page):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").glob("*.py"))
    for name in re.findall(r"`(test_\w+)`", text):
        assert f"def {name}(" in tests, name


@pytest.mark.parametrize("path", LESSONS[:6], ids=lambda path: path.stem)
def test_committed_figures_belong_to_the_notebooks(path):
    entry = json.loads((ROOT / "figures" / "record.json").read_text("utf-8"))[path.stem]
    assert (entry["scale"], entry["parameters"]) == ("paper", running.parameters(path, "paper"))


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_each_explorer_leaves_a_picture_and_no_cell_is_exempt_from_nbval(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    (explorer,) = (cell for cell in cells if "explorers." in cell.source)
    assert set(explorer.outputs[0].data) == {"image/png", "text/plain"}
    assert all(cell.execution_count for cell in cells)
    assert not any("NBVAL" in cell.source for cell in cells)
    assert {tag for cell in cells for tag in cell.metadata.get("tags", ())} == {"parameters"}
    assert not any(output.get("name") == "stderr" for cell in cells for output in cell.outputs)
