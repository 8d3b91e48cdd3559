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


def run(name, folder):
    notebook = nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4)
    (parameters,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ()))
    parameters.source += f"\nsettings |= {SMALL}"
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()
    return json.loads((folder / "results" / name / "summary.json").read_text())


def test_the_budget_study_runs_and_prices_each_plan(tmp_path):
    table = run("budget-study", tmp_path)["table"]
    assert table[-1]["cvar_mwh"] < table[0]["cvar_mwh"]
    assert all(row["benefit_cost_ratio"] > 0 for row in table)


def test_the_comparison_runs_and_ranks_doing_nothing_last(tmp_path):
    table = run("comparing-indices", tmp_path)["table"]
    assert max(table, key=lambda row: row["cvar_rank"])["plan"] == "As built"


def test_the_first_study_runs_and_saves_a_plan_that_helps(tmp_path):
    summary = run("first-study", tmp_path)
    assert summary["scenarios"] == 300
    assert summary["ens_mwh"]["cvar"] < summary["as_built"]["ens_mwh"]["cvar"]
