"""The runs of sections that every report of a plan shares."""

import pandas as pd

from planner.report.figures.charts import Plans
from planner.report.page import Section
from planner.report.sections import common as sections
from planner.report.sections.economics import benefit_sections
from planner.report.sections.outages import dark_sections, map_sections
from planner.results.evaluation import AS_BUILT, Evaluation


def plan_sections(
    title: str, after: Evaluation, before: Evaluation | None = None, projects: pd.DataFrame | None = None
) -> list[Section]:
    """The projects, and what they do to the risk."""
    return [
        sections.projects(after, title, projects),
        *map_sections(after, before),
        sections.risk(after, before),
        *benefit_sections(after),
    ]


def effect_sections(plans: Plans) -> list[Section]:
    """How events go. The first of the plans is the report's subject."""
    return [
        sections.exceedance(plans),
        sections.resilience_curves(plans),
        sections.indices(plans),
        *dark_sections(next(iter(plans.values())), plans.get(AS_BUILT)),
    ]
