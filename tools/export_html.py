"""Export the executed notebooks as linked pages. Usage: python tools/export_html.py DIR"""

import html
import re
import sys
from pathlib import Path

import nbformat
from nbconvert import HTMLExporter

from lodcore.course import NOTEBOOKS
from lodcore.support.files import replacing

INDEX = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>lodcore</title>
<body style="font: 18px/1.7 sans-serif; max-width: 40em; margin: 3em auto">
<h1>LOD for fractured media</h1><ul>{}</ul></body></html>
"""


def export(out: Path) -> None:
    (out / "solutions").mkdir(parents=True, exist_ok=True)
    paths, entries = sorted(NOTEBOOKS.glob("[0-9]*.ipynb")), []
    for before, path, after in zip([None, *paths], paths, [*paths[1:], None], strict=False):
        links = [("Contents", "index.html"), ("Solutions", f"solutions/{path.stem}.html")]
        neighbours = ("← Previous", before), ("Next →", after)
        links += [(label, f"{other.stem}.html") for label, other in neighbours if other]
        title = _page(path, out / f"{path.stem}.html", links)
        back = [("Contents", "../index.html"), ("Exercises", f"../{path.stem}.html")]
        _page(NOTEBOOKS / "solutions" / path.name, out / "solutions" / f"{path.stem}.html", back)
        entries.append(f'<li><a href="{path.stem}.html">{html.escape(title)}</a></li>')
    _write(out / "index.html", INDEX.format("\n".join(entries)))
    print(f"wrote {out / 'index.html'}")


def _page(source: Path, target: Path, links: list[tuple[str, str]]) -> str:
    notebook = nbformat.read(source, as_version=4)
    title = notebook.cells[0].source.splitlines()[0].lstrip("# ")
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = re.sub(r"\.ipynb\)", ".html)", cell.source)
    bar = " · ".join(f"[{label}]({address})" for label, address in links)
    top, bottom = (nbformat.v4.new_markdown_cell(bar) for _ in range(2))
    notebook.cells = [top, *notebook.cells, bottom]
    _write(target, HTMLExporter().from_notebook_node(notebook, {"metadata": {"name": title}})[0])
    return title


def _write(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    export(Path(sys.argv[1]))
