import json
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
SMALL = {"sampling.optimise": 40, "sampling.select": 100, "sampling.report": 300, "optimiser.time_limit_s": 2}


def test_notebooks_are_stored_without_outputs():
    cells = [cell for path in NOTEBOOKS.glob("*.ipynb") for cell in nbformat.read(path, 4).cells]
    assert cells
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in cells)


def test_the_first_study_runs_and_saves_a_plan_that_helps(tmp_path):
    notebook = nbformat.read(NOTEBOOKS / "first-study.ipynb", 4)
    (parameters,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    parameters.source += f"\nsettings |= {SMALL}"
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    summary = json.loads((tmp_path / "results" / "first-study" / "summary.json").read_text())
    assert summary["scenarios"] == 300
    assert summary["ens_mwh"]["cvar"] < summary["as_built"]["ens_mwh"]["cvar"]
