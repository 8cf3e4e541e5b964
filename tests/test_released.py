"""Programs written for the released commit, run against today's package.

data/released.zip holds that commit's notebooks without their outputs, its README and its
docs/api.md, so that the test needs no git history.
"""

import doctest
import importlib
import zipfile

import pytest
from cases import FIXTURES, on_purpose

import lodcore as lod
from lodcore.course import running

with zipfile.ZipFile(FIXTURES / "released.zip") as archive:
    FILES = {name: archive.read(name).decode() for name in archive.namelist()}


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".ipynb")])
def test_a_copied_notebook_runs_and_its_assertions_hold(tmp_path, name):
    (tmp_path / "copy.ipynb").write_text(FILES[name], "utf-8")
    executed = running.execute(tmp_path / "copy.ipynb", tmp_path, {})
    assert all(cell.execution_count for cell in executed.cells if cell.cell_type == "code")


@on_purpose
@pytest.mark.parametrize("name", ["README.md", "docs/api.md"])
def test_the_released_examples_print_the_same(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    text = FILES[name].replace("```", "\n")
    result = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    )
    assert (result.failed, result.attempted) == (0, text.count(">>> "))


def test_names_still_import_from_the_modules_that_defined_them():
    homes = {"problem": "Raster Fracture Problem", "mesh": "Mesh", "storage": "load"}
    for module, names in homes.items():
        for name in names.split():
            assert getattr(importlib.import_module(f"lodcore.{module}"), name) is getattr(lod, name)
