"""One class for each kind of investment."""

from planner.investment.kinds.crews import ExtraCrews
from planner.investment.kinds.devices import SwitchingDevices
from planner.investment.kinds.hardening import Hardening
from planner.investment.kinds.islanding import IslandingSchemes
from planner.investment.kinds.storage import BackupGenerators, NewBatteries
from planner.investment.kinds.ties import NewTies

# The catalogue follows this order, so a new kind goes last: then older studies keep their plans.
KINDS = (
    Hardening(),
    NewBatteries(),
    BackupGenerators(),
    ExtraCrews(),
    IslandingSchemes(),
    SwitchingDevices(),
    NewTies(),
)
