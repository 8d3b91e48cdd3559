"""Units as planners write them, at the end of a heading, a study key or a cell."""

import re
from collections.abc import Mapping
from typing import NamedTuple

Sizes = Mapping[str, float]  # by spelling, in one unit of the same dimension


def _sizes(spellings: Mapping[str, float]) -> dict[str, float]:
    return {spelling: size for several, size in spellings.items() for spelling in several.split()}


def _per(above: tuple[str, ...], below: Sizes) -> dict[str, float]:
    """`ohm/mile` loses its stroke in a heading, so the word `per` may be absent."""
    return {
        f"{top}{per}{unit}": 1 / size for top in above for per in ("per_", "") for unit, size in below.items()
    }


_LENGTH = _sizes(
    {
        "km kms kilometre kilometres kilometer kilometers": 1000,
        "m metre metres meter meters": 1,
        "cm": 0.01,
        "mi mile miles": 1609.344,
        "ft foot feet": 0.3048,
        "kft 1000_ft": 304.8,
        "yd yard yards": 0.9144,
        "inch inches": 0.0254,
        "nmi nm nautical_miles": 1852,
    }
)
_SPEED = _sizes(
    {
        "m_s mps m_per_s": 1,
        "km_h kmh kph kmph km_per_h": 1 / 3.6,
        "mph mi_h miles_per_hour": 0.44704,
        "kt kts kn knot knots": 1852 / 3600,
    }
)
_TIME = _sizes(
    {"h hr hrs hour hours": 3600, "min mins minute minutes": 60, "s sec seconds": 1, "d day days": 86_400}
)
_ENERGY = _sizes({"mwh": 1, "kwh": 1e-3, "wh": 1e-6, "gwh": 1e3})
_CURRENCIES = ("", "usd_", "eur_", "gbp_")
_MONEY = {
    f"{before}{scale}{after}".strip("_"): size
    for scale, size in _sizes({"k thousand thousands 000 000s": 1e3, "m mn million millions": 1e6}).items()
    for before, after in [(code, "") for code in _CURRENCIES] + [("", f"_{code}") for code in _CURRENCIES]
}
_PER_LENGTH_AND_YEAR = {
    f"{per_length}_{year}": size
    for year in ("year", "per_year", "yr", "per_yr")
    for per_length, size in _per(
        ("",), _LENGTH | _sizes({"100_km": 1e5, "100_miles 100_mi": 160_934.4})
    ).items()
}
_SHARE = {"": 1.0, "percent": 0.01, "pct": 0.01, "fraction": 1.0}

# The endings that the product's own names have. Where two fit, the first is meant.
_ENDINGS: tuple[tuple[tuple[str, ...], Sizes], ...] = (
    (("ohm_per_km",), _per(("ohm_", "ohms_", "ω_"), _LENGTH)),
    (("per_km_year",), _PER_LENGTH_AND_YEAR),
    (("per_km",), _per(_CURRENCIES, _LENGTH)),
    (("per_mwh",), _per(_CURRENCIES, _ENERGY)),
    (("m_s", "km_h", "kt"), _SPEED),
    (("km", "m"), _LENGTH),
    (("h", "s"), _TIME),
    (("years",), _sizes({"years year yr yrs y": 1, "months": 1 / 12})),
    (("mw",), _sizes({"mw": 1, "kw": 1e-3, "w": 1e-6, "gw": 1e3})),
    (("mvar",), _sizes({"mvar": 1, "kvar": 1e-3, "var": 1e-6})),
    (("mva",), _sizes({"mva": 1, "kva": 1e-3, "va": 1e-6})),
    (("mwh",), _ENERGY),
    (("kv",), _sizes({"kv": 1, "v volts": 1e-3})),
    (("a",), _sizes({"a amp amps amperes": 1, "ka": 1e3})),
    (("hpa",), _sizes({"hpa mb mbar": 1, "kpa": 10, "pa": 0.01, "inhg": 33.8639})),
    (("percent",), _sizes({"percent pct": 1, "fraction": 100})),
)
_WITHOUT_ENDING: dict[str, Sizes] = {
    "cost": {"": 1.0, "usd": 1.0, "eur": 1.0, "gbp": 1.0} | _MONEY,
    "tree_cover": _SHARE,
    "weight": _SHARE,
}


class Quantity(NamedTuple):
    """A name of the product's, taken apart: `length_km` is the stem `length` in the unit `km`."""

    stem: str
    unit: str
    factors: Sizes  # what multiplies a number in each unit, to give it in `unit`

    def examples(self) -> list[str]:
        """The name in a few different units."""
        first = {factor: unit for unit, factor in reversed(list(self.factors.items()))}
        units = [
            unit for unit in self.factors if first[self.factors[unit]] == unit and not unit.endswith("cm")
        ]
        return [f"{self.stem}_{unit}".strip("_") for unit in units[:4]]


def quantity_of(name: str) -> Quantity | None:
    """None for a name that carries no unit."""
    if name in _WITHOUT_ENDING:
        return Quantity(name, "", _WITHOUT_ENDING[name])
    for endings, sizes in _ENDINGS:
        ending = next((one for one in endings if f"_{name}".endswith(f"_{one}")), None)
        if ending is None:
            continue
        stem = name.removesuffix(ending).rstrip("_")
        if re.search(r"(^|_)per(_|$)", stem):
            return None  # in `cost_per_repair_h` the hour divides
        return Quantity(stem, ending, {unit: size / sizes[ending] for unit, size in sizes.items()})
    return None


def scaled(value: float, factor: float) -> float:
    """Without the product's rounding error, so that 350 kW is the very number that 0.35 MW is."""
    return value if factor == 1 else float(f"{value * factor:.14g}")
