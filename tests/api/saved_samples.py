"""The saved results of a release, and the figures that it reported of them.

`python -m tests.api.saved_samples` writes them for the code that is imported as `planner`. It overwrites
nothing: once a release is out, its samples stay as they are.
"""

import io
import json
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from planner import api
from tests.real_runs import GIS, RELEASE, SAMPLED_KINDS, STUDY, TABLES, sampled_run

SAVED = RELEASE / "saved"
PLACEHOLDER = "@SAMPLES@"  # stands for this folder's full path, which a calibration records


def reported(folder):
    """What a saved run's files say: its summary, its tables' totals, and the figures that people read."""
    summary = json.loads((folder / "summary.json").read_bytes())
    del summary["provenance"]["settings"]
    page = (folder / "report.html").read_text(encoding="utf-8")
    tables = {path.name: pd.read_csv(path) for path in sorted(folder.glob("*.csv"))}
    if (folder / "filing.xlsx").exists():
        sheets = pd.read_excel(folder / "filing.xlsx", sheet_name=None)
        tables |= {f"filing.xlsx:{name}": sheet for name, sheet in sheets.items()}
    return {
        "summary": summary,
        "totals": {name: table.select_dtypes("number").sum().to_dict() for name, table in tables.items()},
        "page": re.findall(r'<td class="figure">([^<]*\d[^<]*)</td>', page),
    }


def unpacked(archive):
    """The JSON text of an archive, and its arrays."""
    with np.load(archive) as saved:
        arrays = dict(saved)
    return arrays.pop("contents").tobytes().decode(), arrays


def with_folder_replaced(archive, old, new):
    text, arrays = unpacked(archive)
    file = io.BytesIO()
    np.savez_compressed(file, **arrays, contents=np.frombuffer(text.replace(old, new).encode(), np.uint8))
    return file.getvalue()


def results(scratch):
    yield from ((kind, sampled_run(kind)) for kind in SAMPLED_KINDS)
    plan = sampled_run("optimisation").investments
    yield "frontier", api.sweep(TABLES, ["110k", "300k"], workers=1)
    yield "sensitivity", api.vary(TABLES, "restoration.crews", [2], plan=plan, reoptimise=False, workers=1)
    yield "comparison", api.compare(TABLES, {"ours": plan}, workers=1)
    yield "dispatch", api.dispatch(TABLES, pd.DataFrame({"asset": ["North", "South"], "repair_h": [4, 3]}))
    yield "evaluation", api.evaluate(scratch / "calibration", plan, workers=1)  # of the fitted study
    yield "gis-optimisation", api.optimise(GIS, workers=1)
    yield "supplied-optimisation", api.optimise(STUDY, workers=1)


def write(scratch):
    here = RELEASE.resolve().as_posix()
    SAVED.mkdir()
    for kind, result in results(scratch):
        folder = api.save(result, scratch / kind).parent
        archive = folder / "result.npz"
        has_paths = here in unpacked(archive)[0]
        content = with_folder_replaced(archive, here, PLACEHOLDER) if has_paths else archive.read_bytes()
        (SAVED / f"{kind}.npz").write_bytes(content)
        figures = json.dumps(reported(folder), separators=(",", ":")).replace(here, PLACEHOLDER)
        (SAVED / f"{kind}.json").write_bytes(f"{figures}\n".encode())
    fitted = (scratch / "calibration" / "study.toml").read_text(encoding="utf-8")
    (SAVED / "fitted-study.toml").write_bytes(fitted.replace(here, PLACEHOLDER).encode())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        write(Path(temporary))
