"""The values that the compiled kernels exchange. They are named tuples because numba can read those."""

from typing import NamedTuple

from planner.arrays import Bools, Floats, Ints

SUPPLY = 0  # the node that stands for every external grid without a binding limit
NONE = -1
INSTANT_H = 1e-9  # moments closer than this count as one


class Graph(NamedTuple):
    """Every failure opens edges: a bus or a source hangs on edges of its own that carry no impedance."""

    nodes: int
    tail: Ints
    head: Ints
    element: Ints  # the edge is open while this element is down; NONE if it never is
    tie: Bools
    branch: Ints  # the grid's branch, or NONE


class Demand(NamedTuple):
    node: Ints
    mw: Floats
    mean_mw: Floats  # over its profile
    profile: Ints
    priority: Floats
    weight: Floats  # what the objective makes of a lost MWh
    critical: Bools
    customers: Floats
    rank: Ints  # from 0, in the order that loads are served
    worth: Floats  # of a MW, when a limit forces a choice
    claim: Floats  # of a MW, when ties are chosen
    backed: Bools  # whether batteries in reserve may serve it
    site: Ints  # its bus


class Generators(NamedTuple):
    """Sources with a limit."""

    node: Ints
    mw: Floats
    profile: Ints
    forming: Bools
    external: Bools  # an external grid, which is never tied to another
    connected_mw: Floats  # its capacity, or 0 if it can reach no load even in the intact network
    main_load_mw: Floats  # an island with more load than this is its main system; inf where that is SUPPLY's


class Storage(NamedTuple):
    """Batteries. Energy is counted above the lowest allowed level."""

    node: Ints
    charge_mw: Floats
    discharge_mw: Floats
    usable_mwh: Floats
    start_mwh: Floats
    forming: Bools
    fuelled: Bools  # a backup generator, which starts full whatever the batteries' charge
    site: Ints  # the bus whose loads alone it serves, or NONE for a store on the feeder
    element: Ints  # down while the store itself is broken, or NONE
    charge_efficiency: float
    discharge_efficiency: float


class ProfileTable(NamedTuple):
    value: Floats  # profiles by steps
    total_h: Floats  # profiles by steps + 1: the integral up to each step
    step_h: float


class AssetTable(NamedTuple):
    """What the simulator needs to know of each asset."""

    elements: int
    element: Ints  # down until the asset is mended
    zone: Ints  # down until the fault is isolated by hand, or mended; NONE without protection zones
    trip_zone: Ints  # down until remote switches have acted; NONE without any
    kind: Ints  # position in ASSET_KINDS
    generation_mw: Floats
    x_km: Floats
    y_km: Floats


class Physics(NamedTuple):
    """Without `linear`, the arrays are empty."""

    linear: bool
    feeder: bool  # LinDistFlow with voltage limits; otherwise DC flow
    r_pu: Floats  # by branch
    x_pu: Floats
    z_pu: Floats  # decides how flow divides around a loop
    ratio: Floats
    shift_rad: Floats
    rating_mva: Floats
    converter: Bools
    min_v2: Floats  # squared voltages, by node
    max_v2: Floats
    set_v2: Floats  # where the node holds the voltage of its island
    load_q_per_p: Floats
    shunt_node: Ints
    shunt_mvar: Floats


class System(NamedTuple):
    graph: Graph
    demand: Demand
    generators: Generators
    batteries: Storage
    profiles: ProfileTable
    assets: AssetTable


class Resources(NamedTuple):
    """What is connected, without the graph: all that a dispatch needs."""

    demand: Demand
    generators: Generators
    batteries: Storage
    profiles: ProfileTable


class Crews(NamedTuple):
    x_km: Floats  # the depot; NaN for a crew that starts at its first job
    y_km: Floats
    pace: Floats  # hours of nominal repair work done in an hour
    kinds: Ints  # a bit for each asset kind that the crew can mend
    shift_start_h: Floats  # hour of the day
    shift_h: Floats
    travel_h_per_km: float
    alike: bool  # no travel, shifts, nights or skills, so a job takes just its hours
    interchangeable: bool  # no travel, and the same hours and skills, so the first to be free is the best
    night_start_h: float  # hour of the day
    night_h: float
    night_pace: float


class Rules(NamedTuple):
    mobilisation_h: float
    switching_h: float
    remote_h: float
    switch_during_event: bool
    repair_policy: int
    reserve: bool  # batteries serve critical load only
    tie_credit: float  # how much of a load the repair order counts as restored through a tie
    effort: int  # graph edges that the search for a better repair order may visit
    trip_loading: float  # the share of its rating at which a branch trips after a fault; inf for never
    trip_h: float
    assessment_h: float = 0.0  # in full, once so many of the first `existing_assets` have failed as built
    assessed_faults: int = 1
    existing_assets: int = 0
    most_aid: int = 0  # the last rows of `Crews` come only when they are called
    aid_work_h: float = 1.0  # that calls one
    first_aid_h: float = 0.0  # after the event
    last_aid_h: float = 0.0
    switching_wait_h: float = 0.0  # after a storm, until anyone is out to switch by hand


class Orders(NamedTuple):
    """Instructions that override the simulator's own policies. Each row holds from its time on."""

    held_open: Bools  # by branch: open until the event ends; empty for none
    time_h: Floats
    discharge_mw: Floats  # by battery: the most that it may give
    may_conduct: Bools  # by branch: a tie that may close, or a switch that stays closed


class Damage(NamedTuple):
    """The columns of `Scenarios`."""

    key: Ints
    event_end_h: Floats
    start_hour: Floats
    start_charge: Floats
    first_row: Ints
    asset: Ints
    item: Ints
    fails_at_h: Floats
    repair_h: Floats
    later_storms_h: Floats


class Jobs(NamedTuple):
    """One scenario's failures under one plan, earliest first. Elements are numbered afresh from 0."""

    asset: Ints
    fails_at_h: Floats
    repair_h: Floats
    isolated_at_h: Floats
    element: Ints
    zone: Ints
    elements: int
    key: int
    event_end_h: float
    crews_start_h: float
    start_hour: float
    pauses_h: Floats  # a (start, end) for each spell in which crews stand down


class Schedule(NamedTuple):
    """For each job. A failure of an asset that is already broken has no crew and takes no time."""

    crew: Ints
    leave_h: Floats
    start_h: Floats
    finish_h: Floats
