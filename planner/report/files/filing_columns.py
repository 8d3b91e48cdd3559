"""The columns of a filing's sheets: how each is headed, formatted and explained."""

from typing import NamedTuple

from planner.economics.measures import ENERGY, RiskMeasure
from planner.study.display_units import DisplayUnits

TEXT, WRAPPED, PLAIN, WHOLE, RATIO, SHARE = "@", "wrapped", "0", "#,##0", "#,##0.00", "0%"
AMOUNT, ANY = "amount", "General"  # an amount has as many decimals as its column's sizes need


class Column(NamedTuple):
    heading: str
    format: str
    meaning: str = ""
    widest: int = 250  # characters


def _with_ends(key: str, column: Column, unit: str = "") -> dict[str, Column]:
    ends = {
        f"{key}_{end}{unit}": Column(f"95% {end}", column.format, f"The {end} end of the interval before it.")
        for end in ("low", "high")
    }
    return {key + unit: column} | ends


PROJECTS = {
    "project": Column("Project", PLAIN, "Its number, as in plan.csv and on the sheet Assets."),
    "asset": Column("Asset", TEXT, "The id of its first asset. The sheet Assets lists them all."),
    "name": Column("Name", TEXT, "That asset's name, if the network gives one."),
    "feeder": Column("Feeder", TEXT, "Named after its first branch. A tie is with the first of its two."),
    "substation": Column("Substation", TEXT, "The one that supplies the feeder."),
    "year": Column("Year", PLAIN, "When a programme builds it."),
    "type": Column("Type", TEXT, "Hardening, device, tie, battery, backup generator, crews or islanding."),
    "option": Column("Option", TEXT, "What is built, in the study's words."),
    "assets": Column("Assets", WHOLE, "The lines of a lateral or a zone are one project."),
    "length_km": Column("Length (km)", "#,##0.000", "Of line. A quantity that does not apply is empty."),
    "poles": Column("Poles", WHOLE, "On its overhead lines before the work, or on a new tie."),
    "devices": Column("Devices", WHOLE, "Reclosers, fuses and switches. A new tie has a switch at each end."),
    "power_mw": Column("Power (MW)", "#,##0.000", "Of a battery or a generator."),
    "energy_mwh": Column(
        "Energy (MWh)", "#,##0.000", "A battery's capacity, or what a generator's fuel gives."
    ),
    "crews": Column("Crews", WHOLE, "Added to the study's own."),
    "first_cost": Column("First cost", AMOUNT, "All money is in the currency of the study's costs."),
    "life_years": Column("Life (years)", ANY, "It is bought again when it wears out."),
    "upkeep_per_year": Column("Upkeep a year", AMOUNT, "Beyond that of what it replaces."),
    "present_cost": Column(
        "Present cost",
        AMOUNT,
        "With renewals and upkeep, over economics.life_years. In a programme, discounted to its first year.",
    ),
    "customers_served": Column(
        "Customers served",
        WHOLE,
        "Those whose normal supply passes through it, or through a store's bus. For a tie, those of the "
        "feeders that it joins, and for crews, all. A customer can be served by several projects.",
    ),
    **_with_ends(
        "storm_minutes_per_event",
        Column(
            "Customer minutes avoided: storms, per event",
            AMOUNT,
            "The mean over all events of what returns if it alone is dropped. It is negative where the plan "
            "does better by this figure without it.",
        ),
    ),
    "storm_minutes_per_year": Column(
        "Customer minutes avoided: storms, a year", AMOUNT, "The figure per event, times the events a year."
    ),
    "ordinary_minutes_per_year": Column(
        "Customer minutes avoided: ordinary faults, a year", AMOUNT, "In interruptions of over five minutes."
    ),
    "storm_mwh_per_event": Column("MWh saved: storms, per event", AMOUNT, "Of the energy not supplied."),
    "storm_benefit_per_year": Column(
        "Benefit a year: storms", AMOUNT, "Lost load and repairs, where priced."
    ),
    "ordinary_benefit_per_year": Column(
        "Benefit a year: ordinary faults", AMOUNT, "The same outside storms."
    ),
    "storm_ratio": Column("Ratio: storms", RATIO, "The storms' part of the benefit-cost ratio."),
    "ordinary_ratio": Column("Ratio: ordinary faults", RATIO, "The rest of it."),
    **_with_ends(
        "benefit_cost_ratio",
        Column("Benefit-cost ratio", RATIO, "The present value of the benefits, over the present cost."),
    ),
    "firmness": Column("Firmness", SHARE, "The share of independent samples of storms whose plan holds it."),
    "firmness_class": Column("Class", TEXT, "Core from 80%, likely from 60%, and otherwise a toss-up."),
    "remarks": Column(
        "Remarks, and why cells are empty", TEXT, "A figure that cannot be known is empty, never 0."
    ),
}
_PROJECT_MONEY = (
    "first_cost",
    "upkeep_per_year",
    "present_cost",
    "storm_benefit_per_year",
    "ordinary_benefit_per_year",
)
TOTALS = {
    "label": Column("The whole plan", TEXT),
    "value": Column("Value", AMOUNT),
    "low": Column("95% low", AMOUNT),
    "high": Column("95% high", AMOUNT),
    "unit": Column("Unit", TEXT),
    "remarks": Column("Remarks, and why cells are empty", WRAPPED, widest=60),
}
ASSUMPTIONS = {
    "group": Column("Kind", TEXT),
    "item": Column("Item", WRAPPED, widest=38),
    "value": Column("Value", WRAPPED, widest=32),
    "unit": Column("Unit", TEXT),
    "source": Column("Source", WRAPPED, widest=44),
    "meaning": Column("Meaning", WRAPPED, widest=80),
}
GLOSSARY = {
    "heading": Column("Column of the sheet Projects", WRAPPED),
    "meaning": Column("Meaning", WRAPPED, widest=90),
}


def project_columns(units: DisplayUnits) -> dict[str, Column]:
    columns = PROJECTS | {"length_km": PROJECTS["length_km"]._replace(heading=units.heading("Length", "km"))}
    if units.currency:
        columns["first_cost"] = columns["first_cost"]._replace(meaning=f"All money is in {units.currency}.")
    return _priced(columns, _PROJECT_MONEY, units)


def _priced(columns: dict[str, Column], keys: tuple[str, ...], units: DisplayUnits) -> dict[str, Column]:
    return columns | {
        key: columns[key]._replace(heading=units.heading(columns[key].heading, "currency"))
        for key in keys
        if units.currency
    }


def year_columns(measure: RiskMeasure, units: DisplayUnits) -> dict[str, Column]:
    money = ("budget", "available", "spend", "carried_over")
    columns = {"year": Column("Year", PLAIN)}
    columns |= {key: Column(key.replace("_", " ").capitalize(), AMOUNT) for key in money}
    columns["projects"] = Column("Projects", WHOLE)
    for ending, name in ({"": measure.unit} | ({} if measure == ENERGY else {"_mwh": "MWh"})).items():
        columns |= _with_ends("cvar", Column(f"CVaR after it ({name} per event)", AMOUNT), ending)
        columns |= _with_ends("mean", Column(f"Mean after it ({name} per event)", AMOUNT), ending)
    return _priced(columns, money, units)
