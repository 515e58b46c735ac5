"""The notebooks run, are stored with their output, stay small, and import only railyield."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook(path):
    notebook = nbformat.read(path, 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert re.findall(r"^\s*(?:import|from) .*", "\n".join(cell.source for cell in code), re.MULTILINE) == [
        "import railyield as ry"
    ]
    assert all(cell.execution_count for cell in code) and path.stat().st_size < 400_000
    assert any("image/png" in output.get("data", ()) for cell in code for output in cell.outputs)
    NotebookClient(notebook).execute()
