"""Run the notebooks and store their outputs, without progress bars, timings or local paths."""

import os
import re
from pathlib import Path

import nbclient
import nbformat

# Python puts a file's path before a warning, and a line of that file after it.
_WARNING = re.compile(r"^\S+:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)


def strip_paths(notebook: nbformat.NotebookNode) -> None:
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                output.text = _WARNING.sub(r"\1", output.text)


if __name__ == "__main__":
    os.environ["SPATIAL_CI_PROGRESS"] = "0"
    os.environ.pop("MPLBACKEND", None)
    for path in sorted(Path(__file__).parents[2].glob("notebooks/*.ipynb")):
        notebook = nbclient.execute(nbformat.read(path, 4), record_timing=False)
        strip_paths(notebook)
        nbformat.write(notebook, path)
