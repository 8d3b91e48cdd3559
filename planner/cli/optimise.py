"""`planner optimise`."""

from typing import TYPE_CHECKING, Annotated

import typer

from planner.cli import options
from planner.cli.evaluate import basis, show_worst_feeders, show_worth
from planner.cli.saved_results import saved
from planner.cli.terminal import figure, progress_bars, say, show_table, with_interval
from planner.results.estimates import at_most

if TYPE_CHECKING:
    import pandas as pd

    from planner.api import Optimisation

_LISTED = 12
_INDICES = {
    "triangle.loss": "Triangle, MWh",
    "trapezoid.area": "Trapezoid, MWh",
    "weighted_sum.value": "Weighted sum (higher is better)",
}


def run(
    study: options.Study,
    budget: Annotated[
        str | None, typer.Option(metavar="X", help="The money to spend, such as 1.5M or 750k.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="S", help="Seconds for the whole run.")] = None,
    gap: Annotated[float | None, typer.Option(metavar="G", help="Stop at this gap; 0.05 is 5%.")] = None,
    out: options.Out = None,
    seed: options.Seed = None,
    settings: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    as_json: options.Json = False,
) -> None:
    """Choose a plan, evaluate it and write the report."""
    from planner import api

    overrides, folder = options.overrides_of(settings), options.results_folder(out, study)
    with progress_bars() as progress:
        result = api.optimise(
            study,
            budget=budget,
            time_limit_s=time_limit,
            gap=gap,
            seed=seed,
            overrides=overrides,
            workers=workers,
            scheduler=scheduler,
            checkpoints=folder / options.CHECKPOINTS,
            resume=resume,
            progress=progress,
        )
    with saved(result, folder, as_json, resumable=True) as on_disk:
        if not as_json:
            _summarise(result, _LISTED if on_disk else len(result.investments))


def _show_purchases(bought: "pd.DataFrame", result: "Optimisation") -> None:
    costs = (
        {"cost": "Life-cycle cost", "first_cost": "First cost"}
        if "first_cost" in bought
        else {"cost": "Cost"}
    )
    rows = (
        (
            f"{row['asset']} {row['name']}".strip(),
            ", ".join(filter(None, [row["option"], row.get("detail")])),
            *(result.provenance.units.money(row[key], result.cost) for key in costs),
        )
        for row in bought.to_dict("records")
    )
    show_table(("Asset", "Option", *costs.values()), rows, text_columns=2)


def _show_indices(result: "Optimisation") -> None:
    plans = result.as_built, result.evaluation
    energy = (figure(getattr(one.ens_mwh, key).value) for key in ("mean", "cvar") for one in plans)
    tables = [one.indices[one.indices["indicator"] == "load"].set_index("key") for one in plans]
    rows = [
        (label, *(figure(table[events][key]) for events in ("mean", "tail") for table in tables))
        for key, label in _INDICES.items()
    ]
    say("Resilience per event:")
    headings = ("", "Mean, as built", "With the plan", "Worst events, as built", "With the plan")
    show_table(headings, [("Energy not supplied, MWh", *energy), *rows])
    say()


def _summarise(result: "Optimisation", most: int) -> None:
    from planner.report.sections.goals import goal_finding
    from planner.report.sections.limits import limit_findings
    from planner.report.wording import purchases
    from planner.results.evaluation import count_projects
    from planner.results.optimisation import spend_by_firmness

    bought, sample = result.investments.sort_values("cost", ascending=False, kind="stable"), result.in_sample
    projects, money = count_projects(bought), result.provenance.units.money
    count = f"{projects} project{'s' * (projects != 1)}"
    say(
        f"{result.provenance.study}: {count} for {money(result.cost)}, "
        f"from a budget of {money(result.budget)}.{purchases(result.evaluation)}\n"
    )
    if len(bought):
        _show_purchases(bought.head(most), result)
        say(f"and {len(bought) - most} more in plan.csv\n" if len(bought) > most else "")
    if not (spend := spend_by_firmness(result.projects)).empty:
        shares = ", ".join(f"{row['share_of_cost']:.0%} {row['class']}" for row in spend.to_dict("records"))
        say(f"Spend by how firmly it is chosen: {shares}.\n")
    show_worst_feeders(result.evaluation)
    _show_indices(result)
    show_worth(result.evaluation)
    for sentence in ([] if result.goals.empty else [goal_finding(result)]) + limit_findings(result):
        say(f"{sentence}\n")
    say(basis(result.evaluation))
    worth = result.provenance.net_benefit_name
    shown = {"mean": "Mean", "cvar": "CVaR", "net_benefit": f"{worth.capitalize()}, in all"}
    shown = {name: heading for name, heading in shown.items() if name in result.comparison}
    show_table(
        ("Plan", *shown.values()),
        (
            (
                row["plan"],
                *(with_interval(*(row[f"{name}{end}"] for end in ("", "_low", "_high"))) for name in shown),
            )
            for row in result.comparison.to_dict("records")
        ),
    )
    score, bound = f"scores {figure(sample.objective)} {result.measure.units}", sample.bound
    if sample.net_benefit is not None and sample.net_benefit_bound is not None:
        score, bound = f"has a {worth} of {figure(sample.net_benefit)}", sample.net_benefit_bound
    say(
        f"\nOn the {sample.scenarios:,} scenarios optimised on, the plan {score} and none can beat "
        f"{figure(bound)}: a gap of {at_most(sample.gap)} ({result.stop})."
    )
