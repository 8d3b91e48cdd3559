"""`planner evaluate`."""

from dataclasses import astuple
from typing import TYPE_CHECKING, Annotated

import typer

from planner.cli import options
from planner.cli.saved_results import saved
from planner.cli.terminal import figure, progress_bars, say, show_table, with_interval

if TYPE_CHECKING:
    from planner.api import Evaluation
    from planner.results.estimates import RiskFigures

_WORST = 5


def run(
    study: options.Study,
    plan: options.Plan = None,
    scenarios: Annotated[int | None, typer.Option(metavar="N", help="How many storms to simulate.")] = None,
    out: options.Out = None,
    seed: options.Seed = None,
    settings: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    as_json: options.Json = False,
) -> None:
    """Simulate a plan, or the network as built."""
    from planner import api

    overrides, folder = options.overrides_of(settings), options.results_folder(out, study, "-evaluation")
    with progress_bars() as progress:
        result = api.evaluate(
            study,
            plan,
            scenarios=scenarios,
            seed=seed,
            overrides=overrides,
            workers=workers,
            scheduler=scheduler,
            checkpoints=folder / options.CHECKPOINTS,
            resume=resume,
            progress=progress,
        )
    with saved(result, folder, as_json, resumable=True):
        if not as_json:
            _summarise(result, plan is not None)


def _summarise(result: "Evaluation", planned: bool) -> None:
    from planner.economics.measures import ENERGY
    from planner.report.wording import purchases

    subject = f"a plan that costs {result.provenance.units.money(result.cost)}" if planned else "as built"
    say(f"{result.provenance.study}: {subject}.{purchases(result)}\n")
    say(basis(result))
    risks = {"All load": result.ens_mwh, "Critical load": result.critical_ens_mwh}
    shown = list(risks.items())[: 1 + bool(result.loads["critical"].any())]
    if result.measure != ENERGY:
        _show_risks([("All load", result.risk)])
        say("Energy not supplied, MWh per event:")
    _show_risks(shown)
    show_worst_feeders(result)
    show_worth(result)


def show_worth(result: "Evaluation") -> None:
    if (found := result.economics) is None:
        return
    if found.ordinary_faults is not None:
        columns = {"as_built": "As built"} | (
            {"with_plan": "With the plan"} if len(result.investments) else {}
        )
        indices = found.ordinary_faults[found.ordinary_faults["key"].isin(["saifi", "saidi_h"])]
        say("A year outside storms:")
        rows = (
            (f"{row['label']}, {row['unit']}", *(figure(row[key]) for key in columns))
            for row in indices.to_dict("records")
        )
        show_table(("", *columns.values()), rows)
        say()
    if found.benefit_cost_ratio and found.net_present_value:
        ordinary = found.ordinary_benefit_cost_ratio
        part = "" if ordinary is None else f", of which {figure(ordinary)} is from ordinary faults"
        ratio, worth = with_interval(*astuple(found.benefit_cost_ratio)), found.net_present_value.value
        net = result.provenance.units.with_currency(figure(worth))
        say(f"Benefit-cost ratio {ratio}{part}. Net present value {net}.\n")


def _show_risks(shown: "list[tuple[str, RiskFigures]]") -> None:
    show_table(
        ("", "Mean", "VaR", "CVaR"),
        ((name, *(with_interval(*one) for one in astuple(risk))) for name, risk in shown),
    )
    say()


def show_worst_feeders(result: "Evaluation") -> None:
    """Only where there are several."""
    feeders = result.feeders[result.feeders["asset"] != ""]
    if len(feeders) < 2:
        return
    risks = {"as_built_tail_ens_mwh": "As built", "tail_ens_mwh": "With the plan" if result.cost else "Loss"}
    risks = {key: heading for key, heading in risks.items() if key in feeders}
    money = result.provenance.units.money
    say(
        f"The worst of {len(feeders):,} feeders, by their part of the CVaR of all energy not supplied, in "
        "MWh:"
    )
    rows = (
        (
            row["feeder"],
            row["substation"],
            money(row["cost"], result.cost),
            *(figure(row[key]) for key in risks),
        )
        for row in feeders.head(_WORST).to_dict("records")
    )
    show_table(("Feeder", "Substation", "Spend", *risks.values()), rows, text_columns=2)
    say()


def basis(result: "Evaluation") -> str:
    sample = (
        f"{result.scenarios:,} fresh storms" if result.fresh else f"{result.scenarios:,} scenarios, in-sample"
    )
    measure = result.measure
    return f"{measure.title}, {measure.unit} per event, on {sample} (alpha {result.alpha:g}, 95% intervals):"
