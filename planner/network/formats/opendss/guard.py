"""What may reach the engine. A script can run programs, load libraries and write files, and none of it may.

Commands, options and classes pass only if they are listed here. The properties of a class that can reach
outside the engine are passed one by one under their full names, so that no spelling hides one.
"""

import re
from functools import cache
from typing import Any


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# These act only on the circuit in memory, whatever their arguments.
PLAIN_COMMANDS = _words(
    "select enable disable open close calcvoltagebases setkvbase makebuslist reprocessbuses buildy "
    "setloadandgenkv reconductor reset"
)
# These write files, or remove elements that studies refer to by number. The user must hear of them.
RESTRUCTURING_COMMANDS = _words("reduce remove makeposseq rephase distribute obfuscate")
# The others write logs, change folders, start threads, or choose a solution other than one load flow.
OPTIONS = _words(
    "type class element object terminal bus year %growth tolerance maxiterations maxcontroliter algorithm "
    "controlmode loadmodel loadmult genmult allocationfactors cfactors numallociterations zonelock cktmodel "
    "voltagebases basefrequency defaultbasefrequency earthmodel longlinecorrection neglectloady %normal "
    "normvminpu normvmaxpu emergvminpu emergvmaxpu"
)
# An error in one of these is an error in the network.
NETWORK_CLASSES = _words(
    "vsource line linecode linegeometry linespacing wiredata cndata tsdata xfmrcode transformer autotrans "
    "reactor capacitor load"
)
UNIT_CLASSES = _words("generator pvsystem storage")
UNMODELLED_CLASSES = _words("isource vccs upfc indmach012 vsconverter gicline gicsource gictransformer")
SHAPE_CLASSES = _words("loadshape tshape priceshape xycurve growthshape spectrum tcc_curve dynamicexp")
DEVICE_CLASSES = _words("fuse recloser relay swtcontrol")
CONTROL_CLASSES = _words(
    "regcontrol capcontrol gendispatcher storagecontroller upfccontrol espvlcontrol invcontrol expcontrol "
    "monitor energymeter sensor fault"
)
ELEMENT_CLASSES = (
    _words("vsource line transformer autotrans reactor capacitor load")
    | UNIT_CLASSES
    | UNMODELLED_CLASSES
    | DEVICE_CLASSES
    | CONTROL_CLASSES
)
CLASSES = NETWORK_CLASSES | SHAPE_CLASSES | ELEMENT_CLASSES

_OUTSIDE = re.compile(r"(user|shaft|dyna)(model|data)|dll|trace|memorymapping")
# By first letter, as the engine reads them: normalize, and allocate or clear. The others save files.
_ACTIONS = {"loadshape": "n", "energymeter": "ac"}
_USER_WRITTEN_MODEL = {"generator": "6", "pvsystem": "3", "storage": "3"}


def new_engine() -> Any:
    import opendssdirect

    engine = opendssdirect.dss.NewContext()
    for allow in ("AllowChangeDir", "AllowDOScmd", "AllowEditor", "AllowForms"):
        getattr(engine.Basic, allow)(False)
    return engine


def acts_outside(kind: str, name: str, value: str) -> bool:
    """Whether a property, by its full name, would load a library or write a file."""
    if name == "action" and kind not in DEVICE_CLASSES:
        return value[0].lower() not in _ACTIONS.get(kind, "")
    if name == "model":
        return value.strip() == _USER_WRITTEN_MODEL.get(kind)
    return bool(_OUTSIDE.search(name))


@cache
def is_inert(kind: str) -> bool:
    """Whether no property of a class reaches outside the engine, so that its text can pass unread."""
    return kind in NETWORK_CLASSES and not any(
        _OUTSIDE.search(name) or name == "action" or name.endswith("file") for name in properties(kind)
    )


@cache
def _sample_engine() -> Any:
    engine = new_engine()
    engine.Text.Command("new circuit.sample")
    return engine


@cache
def commands() -> tuple[str, ...]:
    executive = _sample_engine().Executive
    return tuple(executive.Command(number + 1).lower() for number in range(executive.NumCommands()))


@cache
def options() -> tuple[str, ...]:
    executive = _sample_engine().Executive
    return tuple(executive.Option(number + 1).lower() for number in range(executive.NumOptions()))


@cache
def properties(kind: str) -> tuple[str, ...]:
    """A class's properties in the engine's order, which decides what positions and abbreviations mean."""
    from opendssdirect import DSSException

    engine = _sample_engine()
    try:
        engine.Text.Command(f"new {kind}.sample")
    except DSSException:  # a control that controls nothing is made all the same
        engine.Circuit.SetActiveClass(kind)
        engine.ActiveClass.First()
    return tuple(name.lower() for name in engine.Element.AllPropertyNames())
