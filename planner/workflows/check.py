"""Read a study as a run would, and say what was found."""

from collections import Counter
from dataclasses import replace

import numpy as np

from planner.case import Case
from planner.case.drawing import drawing_of
from planner.case.identity import provenance_of, run_id
from planner.investment.catalogue import Catalogue
from planner.network.coordinates import in_frame_km
from planner.network.formats.gis.findings import IncompleteNetwork, findings_of
from planner.network.grid import Grid
from planner.network.supply import fed_buses
from planner.results.evaluation import Drawing
from planner.results.provenance import Provenance
from planner.results.study_check import GisCheck, StudyCheck
from planner.study.loading import StudyFile
from planner.study.schema import Study


def check(case: Case) -> StudyCheck:
    case = case.for_command("check")
    grid, budget = case.grid, case.settings.investment.budget
    optimise, report = case.source.sample("optimise"), case.source.sample("report")
    if len((crews := case.simulator.crews_with(case.as_built)).pace) == 0:
        some = optimise.batch(0, min(len(optimise.weight), 200), case.as_built)
        case.simulator.require_crews(crews, len(some.asset) > 0)
    if budget is not None:
        case.problem.choices(budget)
    return replace(
        _network_check(grid, case.settings, case.provenance, case.drawing),
        unreachable_mw=_unreachable_mw(case),
        assets_at_risk=int(case.source.can_fail[grid.existing].sum()),
        options=len(case.catalogue),
        options_by_kind=_options_by_kind(case.catalogue),
        optimise_scenarios=len(optimise.weight),
        report_scenarios=len(report.weight),
        fresh=report.fresh,
        notes=(*case.notes, *_unread_files(grid)),
        warnings=case.warnings(),
    )


def check_incomplete(study: StudyFile, read: IncompleteNetwork) -> StudyCheck:
    """For GIS layers that lack something that a run needs. Only the network is checked."""
    study, grid = study.with_relative_names(), read.grid
    provenance = provenance_of(study, grid, read.files)
    provenance = replace(provenance, run_id=run_id(provenance.input_hash, "check"))
    found = _network_check(grid, study.settings, provenance, drawing_of(grid))
    unreachable_mw = float(grid.loads.p_mw[~fed_buses(grid)[grid.loads.bus]].sum())
    return replace(found, runnable=False, unreachable_mw=unreachable_mw)


def _network_check(grid: Grid, settings: Study, provenance: Provenance, drawing: Drawing) -> StudyCheck:
    kind, loads = np.array(grid.assets.kind)[grid.existing], grid.loads
    ordinary = np.array([label.startswith("load:") for label in loads.id], np.bool_)
    return StudyCheck(
        provenance=provenance,
        buses=int((kind == "bus").sum()),
        lines=int((kind == "line").sum()),
        ties=int((~grid.branches.closed & grid.built).sum()),
        line_km=float(grid.assets.length_km[grid.existing].sum()),
        overhead_km=float(grid.assets.length_km[grid.assets.overhead & grid.existing].sum()),
        loads=len(loads),
        customers=round(float(loads.customers.sum())),
        load_mw=float(loads.p_mw[ordinary].sum()),
        mean_load_mw=float((loads.p_mw * grid.profiles.value.mean(axis=1)[loads.profile])[ordinary].sum()),
        other_load_mw=float(loads.p_mw[~ordinary].sum()),
        critical_load_mw=float(loads.p_mw[loads.critical].sum()),
        sources=len(grid.sources),
        batteries=len(grid.batteries),
        assets_at_risk=0,
        options=0,
        budget=settings.investment.budget,
        budget_basis=settings.investment.basis,
        optimise_scenarios=0,
        report_scenarios=0,
        fresh=False,
        network=drawing,
        notes=(*grid.notes, *_unread_files(grid)),
        warnings=grid.warnings,
        gis=_gis_check(grid),
    )


def _unread_files(grid: Grid) -> list[str]:
    """Files that only lie beside the network may be private, so no other command names them."""
    return list((grid.net or {}).get("unread_files", ()))


def _gis_check(grid: Grid) -> GisCheck | None:
    if (findings := findings_of(grid)) is None:
        return None
    table, branches = findings.table(), grid.branches
    x_km, y_km = in_frame_km(grid, table[["lon", "lat"]].to_numpy(np.float64)).T
    cut_off = branches.closed & ~fed_buses(grid)[branches.from_bus]
    cut_off_km = float(grid.assets.length_km[branches.asset[cut_off]].sum())
    return GisCheck(table.assign(x_km=x_km, y_km=y_km), tuple(findings.missing), cut_off, cut_off_km)


def _options_by_kind(catalogue: Catalogue) -> dict[str, int]:
    items = zip(catalogue.kind, catalogue.option, strict=True)
    return dict(Counter(kind.label(option) for kind, option in items))


def _unreachable_mw(case: Case) -> float:
    """On the scale of `load_mw`, which is before any profile."""
    mean = case.grid.profiles.value.mean(axis=1)[case.grid.loads.profile]
    return float((case.simulator.standing_loss_mw[mean > 0] / mean[mean > 0]).sum())
