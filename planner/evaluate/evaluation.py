"""Put a plan's simulated figures together as an evaluation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.case import Case
from planner.case.drawing import plan_drawing
from planner.damage.scenarios import Sample
from planner.evaluate.appraisal import Stage, appraise
from planner.evaluate.batch_work import LOSSES, WEIGHTED_COST, Simulated
from planner.evaluate.limit_use import broken_limits
from planner.evaluate.precision import convergence, reached
from planner.evaluate.roll_up import feeder_table, group_table, substation_table
from planner.indices import risk
from planner.indices.intervals import Design
from planner.indices.service import BY_BUS, ratio
from planner.indices.tallies import CURVES, GRID_H, KEPT, Tally
from planner.investment.catalogue import Plan
from planner.investment.plans import plan_table
from planner.results.estimates import Estimate, RiskFigures
from planner.results.evaluation import Drawing, Evaluation

FEW_IN_TAIL = 20
_ONE_CUSTOMER = (
    "Each load counts as one customer in SAIDI, SAIFI and CAIDI. Give customers in the loads table."
)


def risk_figures(design: Design, losses: Floats) -> RiskFigures:
    return RiskFigures(*(Estimate(*figure(losses)) for figure in (design.mean, design.var, design.cvar)))


def tail_scenarios(design: Design, losses: Floats) -> float:
    return risk.effective_count(risk.tail_weights(losses, design.weight, design.alpha))


def evaluation_of(
    case: Case,
    plan: Plan,
    sample: Sample,
    simulated: Simulated,
    warnings: tuple[str, ...] = (),
    as_built: Simulated | None = None,
    *,
    earlier: Sequence[Stage] = (),
) -> Evaluation:
    """`earlier` is what stands after each year of a programme but the last."""
    assert simulated.mean is not None and simulated.tail is not None and simulated.kept is not None
    kept = dict(zip(KEPT, simulated.kept, strict=True))
    design, ens_mwh, measured = case.design_of(sample), simulated.losses[0], simulated.measured
    drawing = plan_drawing(case.drawing, case.grid, case.catalogue, plan)
    tallies = {"mean": simulated.mean, "tail": simulated.tail}
    loads, in_tail = _loads(case, tallies), tail_scenarios(design, measured)
    warnings += _sample_warnings(case, plan, design, measured, in_tail)
    assumed = () if (case.grid.loads.customers != 1).any() else (_ONE_CUSTOMER,)
    levels, probability = risk.exceedance(ens_mwh, design.weight)
    economics = (
        appraise(case, design, plan, simulated, as_built, earlier) if as_built and plan.any() else None
    )
    warnings += economics.warnings if economics else ()
    warnings += broken_limits(case.catalogue, plan)
    before = _tallies(as_built) if plan.any() else None
    feeders = feeder_table(case, plan, tallies, before)
    return Evaluation(
        provenance=case.provenance,
        alpha=design.alpha,
        scenarios=len(ens_mwh),
        fresh=sample.fresh,
        tail_scenarios=in_tail,
        cost=case.catalogue.cost_of(plan),
        ens_mwh=risk_figures(design, ens_mwh),
        measured=risk_figures(design, measured),
        critical_ens_mwh=risk_figures(design, simulated.losses[1]),
        investments=plan_table(plan, case.grid, case.catalogue),
        indices=_indices(case, tallies, kept, design),
        curves=_curves(tallies),
        exceedance=pd.DataFrame({"ens_mwh": levels, "probability": probability}),
        loads=loads,
        buses=_buses(case, drawing, loads, simulated.mean),
        convergence=convergence(design, simulated.losses) if sample.fresh else pd.DataFrame(),
        level_risk_mwh=_by_level(design, kept) if case.settings.indices.risk_by_level else None,
        losses=_scenario_losses(design, simulated, kept),
        economics=economics,
        network=drawing,
        feeders=feeders,
        substations=substation_table(feeders),
        groups=group_table(case, plan, tallies, before),
        notes=case.notes
        + assumed
        + (economics.notes if economics else ())
        + split_notes(simulated.mean.split_mwh[0], simulated.mean.loads[0].sum()),
        warnings=case.warnings() + warnings,
    )


def _tallies(simulated: Simulated | None) -> dict[str, Tally] | None:
    if simulated is None or simulated.mean is None or simulated.tail is None:
        return None
    return {"mean": simulated.mean, "tail": simulated.tail}


def _sample_warnings(
    case: Case, plan: Plan, design: Design, losses: Floats, in_tail: float
) -> tuple[str, ...]:
    """Where the sample says too little about the risk."""
    warnings: tuple[str, ...] = ()
    wanted = case.settings.risk.precision
    if not losses.any() and not plan.any():
        warnings += ("No scenario loses any load. If that is unexpected, check the storm and the fragility.",)
    elif in_tail < FEW_IN_TAIL and losses.any():
        warnings += (
            f"The reported CVaR rests on a tail of only about {in_tail:.0f} "
            f"scenario{'s' * (in_tail >= 1.5)}, so it and its interval are unreliable. "
            "Use more scenarios, or a lower risk.alpha.",
        )
    if wanted is not None and (found := reached(design, losses)) > wanted:
        warnings += (f"The CVaR is known to within {found:.1%}, and not the {wanted:.1%} of risk.precision.",)
    return warnings


def _scenario_losses(design: Design, simulated: Simulated, kept: dict[str, Floats]) -> pd.DataFrame:
    losses = {
        "weight": design.weight,
        "stratum": design.stratum,
        **dict(zip(LOSSES, simulated.losses, strict=True)),
        "triangle_mwh": kept["triangle.loss"],
        "trapezoid_mwh": kept["trapezoid.area"],
        "weighted_sum": kept["weighted_sum.value"],
    }
    return pd.DataFrame(losses).drop(columns=WEIGHTED_COST)


def _indices(case: Case, tallies: dict[str, Tally], kept: dict[str, Floats], design: Design) -> pd.DataFrame:
    table = pd.DataFrame(case.tallier.rows, columns=["indicator", "key", "label", "unit"])
    for name, tally in tallies.items():
        table[name] = ratio(tally.indices[0], tally.indices[1])
    table["undefined"] = tallies["mean"].indices[2].astype(np.int64)
    medians = {
        key: risk.var(values[defined], design.weight[defined], 0.5)
        for key, values in kept.items()
        if (defined := ~np.isnan(values)).any()
    }
    table["median"] = table["key"].map(medians).where(table["indicator"].isin(["load", "service"]))
    return (
        table
        if case.grid.loads.critical.any()
        else table[~table["key"].str.startswith("critical_")].reset_index(drop=True)
    )


def _by_level(design: Design, kept: dict[str, Floats]) -> dict[str, float]:
    mass = np.bincount(design.stratum, design.weight)
    means = (
        np.bincount(design.stratum, design.weight * kept["trapezoid.before_repairs"])[mass > 0]
        / mass[mass > 0]
    )
    weight = mass[mass > 0].astype(np.float64)
    return {"var": risk.var(means, weight, design.alpha), "cvar": risk.cvar(means, weight, design.alpha)}


def _curves(tallies: dict[str, Tally]) -> pd.DataFrame:
    """Up to where all but a thousandth of the loss is over."""
    columns, points = {"time_h": GRID_H}, 2
    for kind, tally in tallies.items():
        for name, values in zip(CURVES, np.where(tally.curves > 1e-9, tally.curves, 0.0), strict=True):
            points = max(points, np.flatnonzero(values > 1e-3 * values.max()).max(initial=0) + 3)
            columns |= (
                {f"{kind}_served_share": 1 - values} if name == "lost_share" else {f"{kind}_{name}": values}
            )
    return pd.DataFrame(columns).head(points)


def _loads(case: Case, tallies: dict[str, Tally]) -> pd.DataFrame:
    grid, loads = case.grid, case.grid.loads
    figures = {
        f"{kind}_{name}": tally.loads[row]
        for row, name in enumerate(("ens_mwh", "outage_h"))
        for kind, tally in tallies.items()
    }
    bus = [grid.assets.id[asset] for asset in grid.buses.asset[loads.bus]]
    about = {"load_mw": loads.p_mw, "critical": loads.critical, "customers": loads.customers}
    return pd.DataFrame({"load": loads.id, "name": loads.name, "bus": bus, **about, **figures})


def _buses(case: Case, drawing: Drawing, loads: pd.DataFrame, mean: Tally) -> pd.DataFrame:
    buses, at = drawing.buses[["bus", "name", "load_mw"]].copy(), case.grid.loads.bus
    for column in ("mean_ens_mwh", "tail_ens_mwh"):
        buses[column] = np.bincount(at, loads[column], len(buses))
    for column in ("mean_outage_h", "tail_outage_h"):
        total = np.bincount(at, loads[column] * loads["load_mw"], len(buses))
        buses[column] = total / buses["load_mw"].where(buses["load_mw"] > 0)
    bus, critical, _ = case.tallier.customers.groups
    for prefix, chosen in (("", ~critical), ("critical_", critical)):
        for name, values in zip(BY_BUS, ratio(*mean.buses), strict=True):
            if prefix or name != "ens_mwh":
                buses[prefix + name] = pd.Series(values[chosen], bus[chosen], np.float64)
    return buses


def split_notes(split_mwh: float, ens_mwh: float) -> tuple[str, ...]:
    """`split_mwh` is what loads lost while they were served in part."""
    if split_mwh <= 1e-6 * ens_mwh:
        return ()
    share = f"{split_mwh / ens_mwh:.0%}" if split_mwh >= 0.01 * ens_mwh else "Under 1%"
    return (
        f"{share} of the energy not supplied is of loads that are served in part, as if each could be turned "
        'down. Set restoration.shedding = "sections" to switch whole sections off, as most feeders must.',
    )
