"""Run the notebooks and store their outputs, without progress bars or timings."""

import os
from pathlib import Path

import nbclient
import nbformat

if __name__ == "__main__":
    os.environ["SPATIAL_CI_PROGRESS"] = "0"
    os.environ.pop("MPLBACKEND", None)
    for path in sorted(Path(__file__).parents[2].glob("notebooks/*.ipynb")):
        nbformat.write(nbclient.execute(nbformat.read(path, 4), record_timing=False), path)
