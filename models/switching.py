"""Which edges of the whole network are closed in one period. The page on dispatch states the rows."""

from dataclasses import dataclass

from pyomo.environ import Binary, Block, ConstraintList, VarList

from planner.models.event import NONE, ROOT, Bools, Edges, Ints, Term


@dataclass(frozen=True)
class Switchgear:
    tie: Bools  # by edge
    openable: Bools  # by edge and period: a normally closed device that may be opened by then
    tree: Ints  # the edges by which the grid feeds the intact network, parents first
    fed_end: Ints  # by edge of `tree`: the node that it feeds
    healthy: Bools  # by node: its feeder can always carry its own load, and keeps its shape while it is fed
    busbar: Bools  # by node
    whole: bool  # whether every switch keeps its state throughout each period
    by_sections: bool  # whether a node's load is all on or all off


def declare_switching(model: Block) -> None:
    model.switch, model.switching = VarList(bounds=(0, 1)), ConstraintList()


def add_own_supply(model: Block, edges: Edges, gear: Switchgear, capacity: list[Term]) -> list[Term]:
    """By node, something that is 1 wherever a healthy feeder reaches the node by its normal path."""
    own: list[Term] = [0.0] * edges.nodes
    own[ROOT] = 1.0
    for edge, node in zip(gear.tree.tolist(), gear.fed_end.tolist(), strict=True):
        above = own[edges.tail[edge] + edges.head[edge] - node]
        if not gear.healthy[node] or (isinstance(above, float) and above == 0):
            continue
        if edges.element[edge] == NONE:
            own[node] = above
        elif gear.whole:
            own[node] = model.switch.add()
            model.switching.add(own[node] >= above + capacity[edge] - 1)  # (W1)
    return own


def add_closures(
    model: Block, edges: Edges, gear: Switchgear, period: int, capacity: list[Term], own: list[Term]
) -> list[Term]:
    """By edge, whether it is closed."""
    fed_end, closures = dict(zip(gear.tree.tolist(), gear.fed_end.tolist(), strict=True)), []
    for edge, can_fail in enumerate((edges.element != NONE).tolist()):
        kept = own[fed_end[edge]] if edge in fed_end else 0.0
        free = gear.tie[edge] or (gear.openable[edge, period] and not (isinstance(kept, float) and kept == 1))
        if not free and not can_fail:
            closures.append(1.0)
            continue
        closures.append(closed := _state(model, gear))
        model.switching.add(closed <= capacity[edge])  # (W2)
        if gear.whole and not gear.tie[edge]:
            model.switching.add(closed >= (kept if free else capacity[edge]))  # (W3)
    return closures


def add_sections(model: Block, edges: Edges, gear: Switchgear, closures: list[Term]) -> list[Term]:
    """By node, whether its load is on. A feeder's head can always be switched off at its busbar."""
    on = [_state(model, gear) for _ in range(edges.nodes)]
    for tail, head, closed in zip(edges.tail.tolist(), edges.head.tolist(), closures, strict=True):
        if not gear.busbar[tail] and not gear.busbar[head]:
            for sign in (-1, 1):
                model.switching.add(sign * (on[tail] - on[head]) <= 1 - closed)  # (W4)
    return on


def _state(model: Block, gear: Switchgear) -> Term:
    state = model.switch.add()
    state.domain = Binary if gear.whole else state.domain
    return state
