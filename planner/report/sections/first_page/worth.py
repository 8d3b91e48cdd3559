"""The benefit against the cost, and the plan against today's practice."""

from functools import partial

from planner.phrases import listed
from planner.report.page import Bar, Headline
from planner.report.sections.first_page.gains import Change
from planner.report.sections.first_page.proposal import Proposal, whole_percent
from planner.report.sections.goals import other_goal_sentence
from planner.report.wording import known, rounded, rule_verdict
from planner.results.appraisal import Appraisal
from planner.results.evaluation import AS_BUILT, OPTIMISED

# By `report.current_practice`: the rule's name in a result, and in plain words.
RULES = {
    "most-fragile": ("Most fragile first", "Strengthen the weakest lines first"),
    "most-load": ("Most load behind it first", "Strengthen the busiest lines first"),
    "best-benefit": ("Best benefit for its cost first", "Best single projects for the money first"),
    "random": ("Random lines", "Strengthen lines at random"),
}
_CLEAR_RATIO = 1.1
_USUAL = "most-fragile"
_OUTCOMES = {
    "worse": "This plan does better, by more than chance could explain.",
    "better": "That does better than this plan here, so optimise for longer before deciding.",
    "the same": "The two do equally well.",
    "within noise": "The difference from this plan could be chance.",
    "too few scenarios to tell": "Too few were simulated to tell the two apart.",
}


def ratio_text(ratio: float) -> str:
    """A ratio near 1 is never rounded to the other side of it."""
    if 0.995 <= ratio < 1:
        return "0.99"
    return rounded(ratio) if abs(ratio) >= 10 else f"{ratio:.{1 if ratio >= 1.1 else 2}f}".replace("-", "−")


def missing_for_worth(proposal: Proposal) -> list[str]:
    economics = proposal.after.provenance.settings.get("economics", {})
    prices = ("lost_load_per_mwh", "lost_load_per_mwh_by_class", "interruption_cost")
    priced = any(economics.get(key) not in (None, {}) for key in prices)
    return ["what outages cost customers"] * (not priced) + [f"how often {proposal.event}s come"] * (
        not proposal.events_per_year
    )


def worth_headline(proposal: Proposal) -> Headline:
    found, label = proposal.after.economics, "Benefit against cost"
    if found is None or found.benefit_cost_ratio is None:
        return Headline(
            label, "Not known", "inputs are missing; see below" * bool(missing_for_worth(proposal))
        )
    ratio = found.benefit_cost_ratio.value
    detail = "benefits exceed the cost" if ratio > 1 else "benefits do not cover the cost"
    detail = "it about breaks even" if 1 <= ratio < _CLEAR_RATIO else detail
    low, high = found.benefit_cost_ratio.low, found.benefit_cost_ratio.high
    if low is not None and high is not None and low < 1 < high:
        detail = "too close to tell if it pays"
    return Headline(
        label, f"{ratio_text(ratio)} to 1", detail + ", on partial data" * bool(missing_for_worth(proposal))
    )


def worth_sentences(proposal: Proposal) -> list[str]:
    found, missing = proposal.after.economics, missing_for_worth(proposal)
    if found is None or found.net_present_value is None or found.present_cost is None:
        cause = f"The study does not say {listed(missing)}" if missing else "This run did not value the plan"
        return [f"{cause}, so the benefit cannot be put in money."]
    cost, net = found.present_cost, found.net_present_value.value
    digits = 3 if abs(net) < 0.1 * cost else 2  # or the two would look the same
    spend = proposal.money(cost, 3 if digits == 3 else None)
    by_year = ", with each project counted from the year in which it is built" * bool(found.build_years)
    first = (
        f"Over {found.life_years:g} years the plan avoids losses of {proposal.money(cost + net, digits)} and "
        f"costs {spend} with upkeep and renewals: a net {'gain' if net >= 0 else 'loss'} of "
        f"about {proposal.money(abs(net), 2)}. These are in today's money, discounted at "
        f"{100 * (found.discount_rate or 0):.3g}% a year{by_year}."
    )
    left_out = f" It is incomplete: the study does not say {listed(missing)}." * bool(missing)
    margin = (
        f" It stops paying if the benefit is {whole_percent(net / (cost + net))} smaller."
        if min(net, cost) > 0
        else ""
    )
    return [first + margin, _sources(proposal, found) + left_out]


def other_goal(proposal: Proposal) -> list[str]:
    if proposal.goals.empty:
        return []
    tail = f"the {proposal.loss} in a bad {proposal.event}"
    return [other_goal_sentence(proposal.goals, partial(proposal.money, digits=2), proposal.in_measure, tail)]


def _sources(proposal: Proposal, found: Appraisal) -> str:
    keys = set(found.per_event["key"])
    parts = ["what outages would cost customers, which is not cash to the utility"] * (
        "lost_load_cost" in keys
    )
    parts = ["repairs saved"] * ("restoration_cost" in keys) + parts
    text = f"The benefit is {listed(parts)}."
    total, everyday = found.avoided_annual_loss, found.ordinary_avoided_annual_loss
    if total and everyday is not None and 0 < everyday <= total.value:
        text += f" Fewer everyday outages make up {whole_percent(everyday / total.value)} of the benefit."
    return text


def _practice_key(proposal: Proposal) -> str | None:
    key: str | None = proposal.after.provenance.settings.get("report", {}).get("current_practice")
    return key


def practice_text(proposal: Proposal) -> str:
    rows = {row["plan"]: row for row in proposal.comparison.to_dict("records")}
    named = _practice_key(proposal)
    name, plain = RULES[named or _USUAL]
    if name not in rows:
        return (
            "This run did not compare the plan with the usual rules of thumb. "
            "The command “planner optimise” does, for the same total budget."
        )
    why = (
        "as the study states"
        if named
        else "as inspection programmes do. That is assumed, and yours may differ"
    )
    text = f"Today's practice is taken as “{plain.lower()}”, {why}. {_OUTCOMES[rule_verdict(rows[name])]}"
    rivals = [row for plan, row in rows.items() if plan not in (name, OPTIMISED, AS_BUILT)]
    if any(rule_verdict(row) == "better" for row in rivals):
        text += " Another rule beats the plan: optimise for longer."
    return text


def bars_caption(proposal: Proposal) -> str:
    risk = f"{proposal.loss.capitalize()} in a bad {proposal.event}"
    worth = proposal.after.provenance.net_benefit_name.capitalize()
    return f"{worth if 'net_benefit' in proposal.comparison else risk}, with the same budget:"


def practice_bars(proposal: Proposal) -> list[Bar]:
    """Every rule, so that a weak one cannot flatter the plan."""
    if proposal.before is None or not (today := proposal.before.risk.cvar.value) > 0:
        return []
    table = proposal.comparison
    rows = [row for row in table.to_dict("records") if row["plan"] != AS_BUILT and known(row["cvar"])]
    practice, names = RULES[_practice_key(proposal) or _USUAL][0], dict(RULES.values())
    gains = {row["plan"]: row.get("net_benefit", today - row["cvar"]) for row in rows}
    most, bars = max(gains.values(), default=0.0), []
    for row in sorted(rows, key=lambda row: (-gains[row["plan"]], row["plan"] != OPTIMISED)):
        label = "This plan" if row["plan"] == OPTIMISED else names.get(row["plan"], row["plan"])
        label = "Today's practice" if row["plan"] == practice else label
        if row["cost"] < 0.9 * proposal.after.cost:
            label += f", spending {proposal.money(row['cost'], 2)}"
        share = max(gains[row["plan"]], 0.0) / most if most > 0 else 0.0
        emphasis = {OPTIMISED: "plan", practice: "practice"}.get(row["plan"], "")
        value = (
            proposal.money(row["net_benefit"], 2)
            if "net_benefit" in row
            else Change(today, row["cvar"]).words
        )
        bars.append(Bar(label, value, share, emphasis))
    return bars
