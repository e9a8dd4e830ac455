"""Bring in the notebooks, and show each by its title and its picture tagged ``thumbnail``."""

import shutil
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.util.docutils import SphinxDirective


def card(path: Path) -> str:
    cells = nbformat.read(path, 4).cells
    title = escape(cells[0].source.splitlines()[0].lstrip("# "))
    (cell,) = (one for one in cells if "thumbnail" in one.metadata.get("tags", []))
    picture = next(
        one.data["image/png"] for one in cell.outputs if "image/png" in one.get("data", {})
    )
    image = f'<img alt="" src="data:image/png;base64,{picture}">'
    return f'<a href="notebooks/{path.stem}.html">{image}<span>{title}</span></a>'


class Gallery(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        cards = "".join(map(card, sorted(Path(self.env.srcdir).glob("notebooks/*.ipynb"))))
        return [nodes.raw("", f'<div class="gallery">{cards}</div>', format="html")]


def copy_notebooks(app: Any) -> None:
    """Sphinx reads only its own folder. A link would break on Windows, and in the sdist."""
    copies = Path(app.srcdir, "notebooks")
    shutil.rmtree(copies, ignore_errors=True)
    copies.mkdir()
    for path in Path(app.srcdir).parent.glob("notebooks/*.ipynb"):
        shutil.copy2(path, copies)


def setup(app: Any) -> dict[str, bool]:
    app.connect("builder-inited", copy_notebooks)
    app.add_directive("gallery", Gallery)
    return {"parallel_read_safe": True}
