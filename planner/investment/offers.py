"""Put the catalogue together from each kind's offers, and what the user has ruled in or out."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from planner.arrays import Bools, Ints
from planner.errors import InputError
from planner.investment.catalogue import Catalogue, Devices
from planner.investment.combinations import combinations_of
from planner.investment.kind import (
    NO_ASSET,
    AddsCrews,
    Builds,
    Fits,
    Hardens,
    Item,
    Kind,
    Offering,
    Opens,
    Stores,
)
from planner.investment.kinds import KINDS
from planner.investment.life_cycle import life_cycle_of
from planner.investment.limit_rows import read_limits
from planner.investment.limits import Limits
from planner.network.grid import Batteries, Grid
from planner.study.loading import StudyFile
from planner.study.schema import Study
from planner.study.sections.investment import Choice

_CREWS = "crews"  # what a plan gives as the asset of an item that stands on none


def with_all_on_offer(study: StudyFile, grid: Grid) -> Grid:
    """The grid with the assets that a plan could build."""
    for kind in KINDS:
        grid = kind.extended(study, grid)
    return grid


def read_catalogue(study: StudyFile, grid: Grid) -> Catalogue:
    """Everything on offer, which may be nothing. The grid is that of `with_all_on_offer`."""
    offering = Offering(study, grid)
    offers = [(kind, item) for kind in KINDS for item in kind.offers(offering)]
    catalogue = catalogue_of(offers, grid, study.settings, offering.notes)
    offering.problems.extend(_repeats(catalogue))
    places = set(zip(catalogue.project.tolist(), catalogue.slot.tolist(), strict=True))
    assert offering.problems or len(places) == len(catalogue), "the items of a project need a slot each"
    if study.settings.investment.combine and catalogue.hardening.any():
        catalogue = _combining(catalogue, offering)
    (forced, forbidden), limits = _rulings(catalogue, offering), read_limits(catalogue, offering)
    if offering.problems:
        raise InputError(f"{study.path.name}: {problem}" for problem in offering.problems)
    return replace(
        catalogue, forced=forced, forbidden=forbidden, limits=limits, warnings=tuple(offering.warnings)
    )


def _combining(catalogue: Catalogue, offering: Offering) -> Catalogue:
    columns, effects = (catalogue.asset, catalogue.option, catalogue.project), offering.study.settings.options
    found = combinations_of(np.flatnonzero(catalogue.hardening), *columns, effects, offering.problems)
    pairs = found.items.members[found.items.size == 2, :2].tolist()
    names = sorted({" with ".join(f"'{catalogue.option[item]}'" for item in pair) for pair in pairs})
    note = f"An asset may take {'; '.join(names)}. To keep two options apart, give one the key excludes."
    return replace(catalogue, combinations=found, notes=catalogue.notes + (note,) * bool(names))


def catalogue_of(
    offers: Sequence[tuple[Kind, Item]], grid: Grid, settings: Study, notes: Sequence[str] = ()
) -> Catalogue:
    """With nothing forced or forbidden."""
    items, ids = [item for _, item in offers], grid.assets.id
    effects, (life_cycle, assumed) = [item.effect for item in items], life_cycle_of(offers, settings)

    def having(effect: type) -> Bools:
        return np.array([isinstance(one, effect) for one in effects], np.bool_)

    fits = np.array([one for one in effects if isinstance(one, Fits)], np.int64).reshape(-1, 3)
    project = _numbered(
        row if item.project is None else (kind, item.project) for row, (kind, item) in enumerate(offers)
    )
    # Life beyond the period lowers the present cost, but is no money to spend.
    whole_life = settings.investment.basis == "life-cycle"
    return Catalogue(
        asset_id=tuple(_CREWS if item.asset == NO_ASSET else ids[item.asset] for item in items),
        option=tuple(item.option for item in items),
        detail=tuple(item.detail for item in items),
        kind=tuple(kind for kind, _ in offers),
        asset=np.array([item.asset for item in items], np.int64),
        cost=np.maximum(life_cycle.first_cost, life_cycle.present_cost * whole_life),
        slot=_numbered((kind, item.asset if item.slot is None else item.slot) for kind, item in offers),
        project=project,
        forced=np.zeros(len(items), np.bool_),
        forbidden=np.zeros(len(items), np.bool_),
        life_cycle=life_cycle,
        hardening=having(Hardens),
        stores=having(Stores),
        extra_crews=np.array([one.crews if isinstance(one, AddsCrews) else 0 for one in effects], np.int64),
        islanding=having(Opens),
        fitted=having(Fits),
        ties=having(Builds),
        batteries=_batteries([one for one in effects if isinstance(one, Stores)]),
        devices=Devices(*fits.T.copy()),
        limits=Limits.none(int(project.max(initial=-1)) + 1),
        notes=(*notes, *assumed),
    )


def _batteries(stores: Sequence[Stores]) -> Batteries:
    bus, charge, discharge, lowest, full, behind = np.array(stores, np.float64).reshape(-1, 6).T.copy()
    none, forming = np.full(len(stores), NO_ASSET), np.ones(len(stores), np.bool_)
    return Batteries(none, bus.astype(np.int64), charge, discharge, lowest, full, full, forming, behind > 0)


def _rulings(catalogue: Catalogue, offering: Offering) -> tuple[Bools, Bools]:
    """The items that are forced, and those that are forbidden. Either holds for a whole project."""
    project, investment = catalogue.project, offering.investment
    forced, forbidden = (
        np.isin(project, project[_matches(key, choices, catalogue, offering)])
        for key, choices in (("force", investment.force), ("forbid", investment.forbid))
    )
    clashing = (forced & forbidden) | catalogue.clashes(forced)
    offering.problems.extend(
        f"investment.force: '{catalogue.option[item]}' for {catalogue.asset_id[item]} is also forbidden, or "
        "forced together with another option. Name one option, and do not forbid it."
        for item in np.flatnonzero(clashing)[:10]
    )
    return forced, forbidden


def _numbered(keys: Iterable[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)


def _repeats(catalogue: Catalogue) -> list[str]:
    first: dict[tuple[str, str], int] = {}
    return [
        f"investment: '{option}' is offered twice for {asset_id}. Remove or rename one."
        for number, (asset_id, option) in enumerate(zip(catalogue.asset_id, catalogue.option, strict=True))
        if first.setdefault((asset_id, option.casefold()), number) != number
    ]


def _matches(key: str, choices: Sequence[Choice], catalogue: Catalogue, offering: Offering) -> Bools:
    found, options = catalogue.nothing, catalogue.option
    for number, choice in enumerate(choices, 1):
        place = f"investment.{key}.{number}"
        if (asset := NO_ASSET if choice.asset == _CREWS else offering.asset(choice.asset, place)) is None:
            continue
        items, option = np.flatnonzero(catalogue.asset == asset).tolist(), (choice.option or "").strip()
        named = [item for item in items if option.casefold() in ("", options[item].casefold())]
        if not named:
            label = _CREWS if asset == NO_ASSET else offering.grid.assets.id[asset]
            offered = ", ".join(options[item] for item in items) or "none"
            offering.problems.append(
                f"{place}: that is not on offer for {label}. Its options are: {offered}."
            )
        found[named] = True
    return found
