"""Figures as a reader sees them, and the sentences that state a result."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from planner.economics.measures import ENERGY
from planner.phrases import count, listed
from planner.results.estimates import at_most
from planner.results.evaluation import AS_BUILT, OPTIMISED, Evaluation, count_projects, first_cost
from planner.results.optimisation import Optimisation
from planner.results.provenance import Provenance
from planner.study.display_units import METRIC, DisplayUnits
from planner.study.sections.objective import NET_BENEFIT

UNDEFINED = "n/a"
_LARGE = ((1e12, "\u00a0trillion"), (1e9, "\u00a0billion"), (1e6, "\u00a0million"))  # never split over lines
STOPS = {
    "gap reached": "The optimiser stopped when it reached the gap that was asked for.",
    "converged": "The optimiser finished its search and its rounds of cuts within the time limit.",
    "time limit": "The time limit was reached, so this is the best plan found by then.",
    "interrupted": "The run was interrupted, so this is the best plan found by then.",
}
NOT_RECORDED = "not recorded"


def known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def number(value: float | None) -> str:
    """Three significant figures, and more only before the decimal point."""
    if value is None or not known(value):
        return UNDEFINED
    if abs(value) < 1e-9:
        return "0"
    decimals = max(0, 2 - math.floor(math.log10(abs(float(f"{value:.3g}")))))
    return f"{value:,.{decimals}f}".replace("-", "−")


def money(value: float) -> str:
    """Without a currency. Where the study is at hand, use `Provenance.units.money`."""
    return METRIC.money(value)


def rounded(value: float | None, digits: int = 2) -> str:
    """As one would say it: 3.9 million, 330,000, 47 or 0.35."""
    if value is None or not known(value):
        return UNDEFINED
    size = float(f"{abs(value):.{digits}g}")
    if size < 1e-9:
        return "0"
    scale, word = next(((scale, word) for scale, word in _LARGE if size >= scale), (1.0, ""))
    return f"{'−' if value < 0 else ''}{size / scale:,.10g}{word}"


def rounded_cost(amount: float) -> str:
    """328,000 and 12.5 million, but 3.9 million. A budget of exactly 1.25 million keeps its digits."""
    exact = math.isclose(float(f"{amount:.3g}"), amount)
    few = any(scale <= abs(amount) < 10 * scale for scale, _ in _LARGE)
    return rounded(amount, 2 if few and not exact else 3)


def widened(low: float, high: float, digits: int = 2) -> tuple[float, float]:
    """An interval's ends, rounded outwards so that it never looks narrower than it is."""

    def step(end: float) -> float:
        return float(10.0 ** (math.floor(math.log10(abs(end) or 1)) + 1 - digits))

    return math.floor(low / step(low) + 1e-9) * step(low), math.ceil(high / step(high) - 1e-9) * step(high)


def clipped(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1].rstrip() + "…"


def short(amount: float) -> str:
    """For a narrow column: 1.25M or 750k."""
    scale, suffix = (1e6, "M") if amount >= 1e6 else (1e3, "k") if amount >= 1e3 else (1, "")
    return f"{amount / scale:.6g}{suffix}"


def length(length_km: float, units: DisplayUnits) -> str:
    return f"{units.value(length_km, 'km'):,.3f}" if length_km > 0 else ""


def percent(share: float) -> str:
    """Never rounds a part to all or nothing."""
    if 0.9995 <= share < 1:
        return "over 99.9%"
    return "under 0.1%" if 0 < share < 0.001 else f"{100 * share:.1f}%"


def interval(low: float | None, high: float | None) -> str:
    return f"{number(low)} to {number(high)}" if known(low) and known(high) else UNDEFINED


def tail(alpha: float) -> str:
    return f"worst {100 * (1 - alpha):.6g}% of events" if alpha else "whole set of events"


def sample(evaluation: Evaluation) -> str:
    return count(evaluation.scenarios, "fresh scenario" if evaluation.fresh else "in-sample scenario")


def reduction(before: float, after: float) -> str:
    if before <= 0:
        return UNDEFINED
    if math.isclose(before, after):
        return "none"
    return f"{percent(abs(1 - after / before))} {'less' if after < before else 'more'}"


def verdict(low: float | None, high: float | None) -> str:
    """Rates another plan by the paired interval of its CVaR less that of the optimised plan."""
    if low is None or high is None or not (known(low) and known(high)):
        return "too few scenarios to tell"
    if max(abs(low), abs(high)) < 1e-9:
        return "the same"
    return "worse" if low > 0 else "better" if high < 0 else "within noise"


def rule_verdict(row: Mapping[Any, Any]) -> str:
    """The same for a row of a comparison with the rules of thumb, by the study's goal."""
    key = "shortfall" if "shortfall" in row else "cvar_excess"
    return verdict(row[f"{key}_low"], row[f"{key}_high"])


def purchases(evaluation: Evaluation) -> str:
    """Further sentences on a plan's equipment and its first cost, each after a space, where it has them."""
    text, equipment = "", evaluation.network.equipment
    if len(equipment):
        kinds = equipment["equipment"].value_counts(sort=False).items()
        each = [f"{n:,} {kind}{('es' if str(kind).endswith('ch') else 's') * (n > 1)}" for kind, n in kinds]
        text += f" The plan includes {listed(each)}."
    if first := first_cost(evaluation.investments):
        amount = evaluation.provenance.units.money(first)
        text += f" Costs are over the life cycle, and the first cost is {amount}."
    return text


def evaluation_answer(evaluation: Evaluation) -> list[str]:
    risk, projects = evaluation.risk, count_projects(evaluation.investments)
    measure, subject = evaluation.measure, "The network as built"
    if projects:
        cost = evaluation.provenance.units.money(evaluation.cost)
        subject = f"With {count(projects, 'project')} costing {cost}, the network"
    if risk.cvar.value == 0:
        return [
            f"{subject} loses {_nothing(evaluation)} in the {sample(evaluation)} simulated."
            f"{purchases(evaluation)}"
        ]
    hours = evaluation.buses["tail_outage_h"].max()
    longest = [f"The bus that fares worst is then without supply for {number(hours)} hours on average."]
    verb = "fails to supply"
    if measure != ENERGY:
        verb = "loses"
        longest = [f"The CVaR of energy not supplied is {number(evaluation.ens_mwh.cvar.value)} MWh."]
    return [
        f"{subject} {verb} {number(risk.mean.value)} {measure.units} in an average event."
        f"{purchases(evaluation)}",
        f"In the {tail(evaluation.alpha)} the loss averages {number(risk.cvar.value)} {measure.units}, "
        f"measured on {sample(evaluation)}.",
        *(longest if known(hours) else []),
    ]


def _nothing(evaluation: Evaluation) -> str:
    return "no energy" if evaluation.measure == ENERGY else "nothing"


def optimisation_answer(result: Optimisation) -> list[str]:
    money = result.provenance.units.money
    evaluation, budget, measure = result.evaluation, money(result.budget), result.measure
    before, after = result.as_built.risk.cvar.value, result.risk.cvar.value
    if result.investments.empty:
        if result.budget == 0:
            advice = "Build nothing: the budget is zero."
        elif result.in_sample.objective == 0:
            advice = f"Build nothing: {_nothing(evaluation)} is lost in the scenarios optimised on."
        else:
            found = f"no project was found that {aim(result.provenance)}"
            advice = f"Build nothing: {found} within the budget of {budget}."
        return [advice, *evaluation_answer(evaluation)[:2]]
    change = f"stays at {number(after)} {measure.units}"
    if not math.isclose(before, after):
        way = "falls" if after < before else "rises"
        change = f"{way} from {number(before)} to {number(after)} {measure.units}"
    return [
        f"Build {count(count_projects(result.investments), 'project')} for {money(result.cost)}, "
        f"out of a budget of {budget}.{purchases(evaluation)}",
        f"In the {tail(evaluation.alpha)}, the average {measure.loss} {change} per event, "
        f"measured on {sample(evaluation)}.",
        gap_meaning(result),
    ]


def aim(provenance: Provenance) -> str:
    """What a project must do to be bought."""
    return "pays for itself" if provenance.goal == NET_BENEFIT else "lowers the risk"


def gap_meaning(result: Optimisation) -> str:
    figures, start = result.in_sample, "On the scenarios optimised on,"
    gap, money = figures.gap, result.provenance.units.with_currency
    if figures.goal == NET_BENEFIT and gap >= 1e-9:
        own, most = (money(number(one)) for one in (figures.net_benefit, figures.net_benefit_bound))
        name = result.provenance.net_benefit_name
        return f"{start} its {name} is {own}, and that of no plan within this budget is over {most}."
    if gap < 1e-9:
        return f"{start} no plan within this budget does better."
    if gap >= 0.9995:
        return "The optimiser proved no useful limit on how much better another plan could be."
    return f"{start} no plan within this budget can do more than {at_most(gap)} better."


def rules_finding(result: Optimisation) -> str:
    rules = result.comparison[~result.comparison["plan"].isin([OPTIMISED, AS_BUILT])]
    if rules.empty:
        return ""
    measure = result.measure
    best = min(rules.to_dict("records"), key=lambda row: row.get("shortfall", row["cvar"]))
    endings = {
        "worse": "The optimised plan's lead is larger than sampling noise.",
        "better": "It beats the optimised plan here: optimise on more scenarios, or for longer.",
        "the same": "The two do equally well.",
        "within noise": "The difference is within sampling noise.",
        "too few scenarios to tell": "The scenarios are too few to tell the two apart.",
    }
    key, name = (
        ("net_benefit", result.provenance.net_benefit_name) if "net_benefit" in best else ("cvar", "CVaR")
    )
    theirs, ours = (
        result.provenance.units.with_currency(number(one))
        if key == "net_benefit"
        else f"{number(one)} {measure.units}"
        for one in (best[key], result.comparison[key].iloc[0])
    )
    return (
        f"The best rule of thumb, “{best['plan']}”, has a {name} of {theirs} against the optimised plan's "
        f"{ours}. {endings[rule_verdict(best)]}"
    )


def run_date(provenance: Provenance) -> str:
    try:
        return f"{datetime.fromisoformat(provenance.date):%Y-%m-%d %H:%M} UTC"
    except ValueError:
        return NOT_RECORDED


def run_stamp(provenance: Provenance) -> str:
    """The line by which a printed page is traced to its run."""
    product = f"resilience-planner {provenance.product_version}"
    if not provenance.date:
        return f"Saved by {product} before runs had a date and an identifier"
    return f"Run {provenance.run_id} · {run_date(provenance)} · {product}"
