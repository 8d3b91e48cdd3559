"""What an operator does with an area: close ties, find better ones, and shed what cannot be carried."""

from typing import NamedTuple

from planner.arrays import Ints
from planner.compiling import in_place
from planner.simulate.power.island_balance import rank_claims
from planner.simulate.power.load_shedding import PowerFlow
from planner.simulate.switching.operation import Operation, any_short, connect, discharge_mw, serve
from planner.simulate.switching.section_shedding import Sections, shed_sections
from planner.simulate.switching.tie_choice import choose_ties
from planner.simulate.topology.areas import LOADS
from planner.simulate.topology.islands import ANY_TIES, NO_TIES

UNSOLVED, SERVED, SEARCHED = -1, 0, 1


class Exchanges(NamedTuple):
    """Scratch for `choose_ties`."""

    pairs: Ints
    marks: Ints


@in_place
def operate(
    operation: Operation,
    power: PowerFlow | None,
    sections: Sections | None,
    exchanges: Exchanges,
    step: int,
    may_search: bool,
) -> int:
    """Run an area that is connected. Returns SEARCHED if it looked for better ties, or UNSOLVED."""
    picked_up = rank_claims(operation.resources.demand, operation.area, operation.islands, operation.dispatch)
    solved, outcome = _serve_own_first(operation, power, step, picked_up), SERVED
    strained = any_short(operation) or (power is not None and discharge_mw(operation) > 0)
    if solved and picked_up and may_search and strained:
        outcome = SEARCHED
        if choose_ties(operation, power, step, exchanges.pairs, exchanges.marks):
            connect(operation, power, ANY_TIES)
            solved = _serve_own_first(operation, power, step, picked_up)
    if sections is not None and solved and any_short(operation):
        solved = shed_sections(operation, power, step, sections)
    return outcome if solved else UNSOLVED


@in_place
def _serve_own_first(operation: Operation, power: PowerFlow | None, step: int, picked_up: bool) -> bool:
    """A feeder's own loads are served in full or, where that is too much, as they would be without ties."""
    solved, dispatch = serve(operation, power, step), operation.dispatch
    if solved or not picked_up:
        return solved
    loads = operation.area.loads[: operation.area.size[LOADS]]
    for ties in (NO_TIES, ANY_TIES, ANY_TIES):
        for load in loads:
            # The last try gives up the floors, which rounding can make impossible. Worth still favours own
            # loads.
            served_mw = (
                dispatch.share[load] * dispatch.load_mw[load] * (1 if dispatch.share[load] == 1 else 1 - 1e-6)
            )
            dispatch.floor_mw[load] = served_mw if solved else 0.0
        connect(operation, power, ties)
        solved = serve(operation, power, step)
        if solved and ties == ANY_TIES:
            break
    return solved
