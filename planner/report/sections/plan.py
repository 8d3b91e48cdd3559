"""The runs of sections that every report of a plan shares."""

import pandas as pd

from planner.report.figures.charts import Plans
from planner.report.page import Section
from planner.report.sections.economics import benefit_sections
from planner.report.sections.feeders import feeder_sections
from planner.report.sections.groups import group_sections
from planner.report.sections.outages import dark_sections, map_sections
from planner.report.sections.projects import projects_section
from planner.report.sections.resilience import curves_section, indices_section
from planner.report.sections.risk import exceedance_section, risk_section
from planner.results.evaluation import AS_BUILT, Evaluation


def plan_sections(
    title: str, after: Evaluation, before: Evaluation | None = None, projects: pd.DataFrame | None = None
) -> list[Section]:
    """The projects, and what they do to the risk."""
    return [
        projects_section(after, title, projects),
        *map_sections(after, before),
        risk_section(after, before),
        *feeder_sections(after),
        *group_sections(after),
        *benefit_sections(after),
    ]


def effect_sections(plans: Plans) -> list[Section]:
    """How events go. The first of the plans is the report's subject."""
    return [
        exceedance_section(plans),
        curves_section(plans),
        indices_section(plans),
        *dark_sections(next(iter(plans.values())), plans.get(AS_BUILT)),
    ]
