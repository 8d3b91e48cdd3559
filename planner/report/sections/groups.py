"""The section on outages by group of customers."""

from planner.report import wording
from planner.report.page import Section, Table
from planner.report.wording import number
from planner.results.evaluation import Evaluation

_LISTED = 30
_HOURS = {
    "mean_outage_h": "Average event",
    "tail_outage_h": "Worst events",
    "saidi_h": "A year outside storms",
}


def group_sections(evaluation: Evaluation) -> list[Section]:
    if (table := evaluation.groups).empty:
        return []
    hours = {
        prefix + key: label + state
        for key, label in _HOURS.items()
        for prefix, state in (("as_built_", ", as built"), ("", ""))
        if prefix + key in table
    }
    weighted = bool((table["weight"] != 1).any())
    rows = [
        [
            row["group"],
            f"{row['customers']:,.0f}",
            *[f"{row['weight']:g}"] * weighted,
            *(number(row[key]) for key in hours),
        ]
        for row in table.head(_LISTED).to_dict("records")
    ]
    caption = (
        f"Hours without power for each group's average customer, on {wording.sample(evaluation)}. The worst "
        "events are those of the whole network. table-groups.csv has every group, and its energy not "
        "supplied."
    ) + " The weights steer the plan and the order of repairs, and are in no figure here." * weighted
    return [
        Section(
            "Groups of customers",
            [Table(caption, ["Group", "Customers", *["Weight"] * weighted, *hours.values()], rows)],
        )
    ]
