"""Random feeders in the language's many spellings, against the engine's report of the untouched script."""

import random

import numpy as np
import pytest

from planner.network.formats.opendss import load_opendss

KM = {"km": 1, "m": 0.001, "mi": 1.609344, "kft": 0.3048, "ft": 0.0003048}
LIBRARY = """Clear
New Circuit.random basekv=20 bus1=b0
New Linecode.per_km r1=0.3 x1=0.35 r0=0.7 x0=1.2 units=km
New Linecode.ug_per_mile r1=0.4 x1=0.2 r0=0.9 x0=0.5 units=mi
New Wiredata.w diam=14 radunits=mm gmrac=5 gmrunits=mm rac=0.27 runits=km
New Linespacing.arm nconds=3 nphases=3 x=[-1 0 1] h=[9 10 9] units=m
New Linegeometry.pole nconds=3 nphases=3 spacing=arm wires=[w w w]
New Loadshape.peak npts=2 interval=1 mult=[35 85] useactual=yes
/* New Load.commented bus1=b0
kw=1000 */
"""
# Spellings that the engine takes, and the property after which each may be given without a name.
SHORT = {
    "bus1": ["bus", "b"],
    "length": ["len"],
    "units": ["un"],
    "linecode": ["linec"],
    "geometry": ["geo"],
    "numcust": ["num"],
    "xfkva": ["xf"],
    "yearly": ["year"],
    "kwrated": ["kwr"],
    "kwhrated": ["kwhr"],
    "ratedcurrent": ["rated"],
    "enabled": ["en"],
}
FOLLOWS = {
    "line": {"bus1": None, "bus2": "bus1", "linecode": "bus2", "length": "linecode", "x1": "r1"},
    "load": {"kv": "bus1", "kw": "kv", "pf": "kw"},
    "generator": {"kv": "bus1", "kw": "kv"},
    "storage": {"kv": "bus1"},
    "fuse": {"monitoredobj": None, "monitoredterm": "monitoredobj"},
}


def spell(rng, kind, name, properties):
    target, variables = f"{rng.choice([kind, kind.upper(), kind.title()])}.{name}", ""
    text, last = rng.choice(["New ", "new object=", "NEW\t"]) + rng.choice([target, f'"{target}"']), None
    for index, (key, value) in enumerate(properties.items()):
        if isinstance(value, float) and rng.random() < 0.3:
            variables += f"var @{key}={value}\n"
            value = rng.choice([f"({value / 2} 2 *)", f"@{key}", f"'{value}'"])
        if index > 1 and rng.random() < 0.25:
            breaks = ["~", "more", "M", f"Edit {target}", f"select {target}\n~", f"// aside\nedit {target}"]
            text, last = text + rng.choice(["\n", " ! kw=1\n"]) + rng.choice(breaks), ""
        if FOLLOWS[kind].get(key, 0) == last and rng.random() < 0.5:
            text += f" {value}"
        else:
            word = rng.choice([key, key.upper(), *SHORT.get(key, [])])
            text += f"{rng.choice([' ', ', '])}{word}{rng.choice(['=', ' = '])}{value}"
        last = key
    return f"{variables}{text}\n"


def random_line(rng, tail, head):
    """Its properties, its length in km and its construction."""
    unit, km = rng.choice(list(KM)), rng.uniform(0.2, 2)
    length = {"length": km / KM[unit], "units": unit}
    ohms = {"r1": 0.3 * KM[unit], "x1": 0.4 * KM[unit]}
    properties, kind = rng.choice(
        [
            ({"linecode": "per_km"} | length, ""),
            (length | {"linecode": "ug_per_mile"}, "cs"),
            ({"linecode": "ug_per_mile", "length": km / KM["mi"]}, "cs"),
            (length | ohms | {"c1": 0, "c0": 0}, ""),
            (ohms | {"c1": 0, "c0": 0} | length, ""),
            ({"geometry": "pole"} | length, "ol"),
            (length | {"spacing": "arm", "wires": "[w w w]"}, "ol"),
        ]
    )
    return {"bus1": tail, "bus2": head} | properties, km, kind


def random_feeder(rng):
    text, lines = LIBRARY, {}
    for number in range(1, 9):
        name, bus = rng.choice([f"l{number}", f"l(r:{number}-x)"]), f"b{number}"
        properties, *lines[name] = random_line(rng, f"b{rng.randrange(number)}", bus)
        text += spell(rng, "line", name, properties)
        if rng.random() < 0.3:
            fuse = {"monitoredobj": f"line.{name}", "monitoredterm": 1, "ratedcurrent": 300.0}
            text += spell(rng, "fuse", f"f{number}", fuse)
        size = rng.choice([{"kw": rng.uniform(10, 90), "pf": 0.9}, {"xfkva": 150.0}, {"yearly": "peak"}])
        load = {"bus1": bus, "kv": 20} | size | {"numcust": rng.randint(1, 60)}
        text += spell(rng, "load", f"d{number}", {"like": "d1", "bus1": bus} if number % 4 == 0 else load)
    text += spell(rng, "generator", "g", {"bus1": "b0", "kv": 20, "kw": rng.uniform(5, 50)})
    text += spell(
        rng, "storage", "s", {"bus1": "b0", "kv": 20, "kwrated": 30.0, "kwhrated": rng.uniform(60, 99)}
    )
    tie, *lines["tie"] = random_line(rng, "b0", "b8")
    text += spell(rng, "line", "tie", tie | {"enabled": rng.choice(["y", "false"])})
    endings = [
        "set allocationf=0.35",
        "Set LoadMult=1.3",
        "load.d2.kw=44",
        "batchedit load.d[35] kw=61",
        "disable load.d6",
        f"open line.{rng.choice(list(lines))} term=2",
        "solve",
    ]
    return text + "set voltagebases=[20]\ncalcv\n" + "\n".join(rng.sample(endings, 4)) + "\n", lines


@pytest.mark.parametrize("seed", range(40))
def test_what_is_read_is_what_the_engine_reports(tmp_path, seed):
    import opendssdirect

    text, lines = random_feeder(random.Random(seed))
    (path := tmp_path / "random.dss").write_text(text)
    net, _ = load_opendss(path)
    engine = opendssdirect.dss.NewContext()
    engine.Basic.AllowChangeDir(False)
    engine.Text.Command(f'redirect "{path}"')
    engine.Solution.Solve()
    element, bus = engine.CktElement, net["bus"].name

    assert (net["warnings"], bus.tolist()) == ([], engine.Circuit.AllBusNames())
    assert net["line"].name.tolist() == list(lines)
    for line in net["line"].itertuples():
        engine.Circuit.SetActiveElement(f"line.{line.name}")
        assert [bus[line.from_bus], bus[line.to_bus]] == element.BusNames()
        assert line.in_service == (element.Enabled() and not element.IsOpen(2, 0))
        assert [pytest.approx(line.length_km), line.type] == lines[line.name]
        if line.in_service:
            ohm = -np.linalg.inv(np.array(element.YPrim()).view(complex).reshape(6, 6)[:3, 3:])
            read = complex(line.r_ohm_per_km, line.x_ohm_per_km) * line.length_km
            assert read == pytest.approx(ohm.trace() / 2 - ohm.sum() / 6, rel=1e-4)
    assert net["load"].name.tolist() == [load.Name() for load in engine.Loads]
    for load in net["load"].itertuples():
        engine.Loads.Name(load.name)
        assert ([bus[load.bus]], load.customers) == (element.BusNames(), engine.Loads.NumCust())
        assert load.p_mw * 1000 == pytest.approx(engine.Loads.kW())
        if (drawn_kw := sum(element.Powers()[::2])) > 1:
            assert load.p_mw * load.scaling * 1000 == pytest.approx(drawn_kw, rel=1e-3)
    assert len(net.get("switch", ())) == engine.Fuses.Count()
    for table, column, name in (
        ("gen", "p_mw", "generator.g.kw"),
        ("storage", "max_e_mwh", "storage.s.kwhrated"),
    ):
        engine.Text.Command(f"? {name}")
        assert (net[table].bus[0], net[table][column][0] * 1000) == (
            0,
            pytest.approx(float(engine.Text.Result())),
        )
