import pytest

from planner.network.conversion import convert_net

SERVICE = """New Transformer.pole phases=1 windings=3 buses=[mid.1 lv.1.0 lv.0.2] kvs=[6.35 0.12 0.12]
~ kvas=[50 50 50]
"""


def test_customers_are_counted_and_the_halves_of_a_house_are_one(feeder):
    loads = {"house_1": "lv.1", "house_2": "lv.2", "shed1": "lv.1", "shed2": "lv.1"}
    text = "".join(f"New Load.{name} bus1={bus} phases=1 kv=0.12 kw=2\n" for name, bus in loads.items())
    net, _ = feeder(f"~ numcust=37\n{SERVICE}{text}")
    assert convert_net(net, "feeder").loads.customers.tolist() == [37, 0.5, 0.5, 1, 1]


@pytest.mark.parametrize(
    ("loads", "customers"),
    [
        ("h1m1 1 2, h1m2 1 3, h2m1 1 2, h2m2 1 3", 2),
        ("m1_h1 1 2, m2_h1 1 3, m1_h2 1 2, m2_h2 1 3", 2),
        ("inn_z 1 2, inn_i 1 5, inn_p 1 1", 1),
        ("h_1_m1 1 1, h_1_m2 1 2, h_2_m1 2 1, h_2_m2 2 2", 1),
        ("h1 1 1, h2 1 2, h3 1 2", 3),
        ("hm1 1 2, hm2 1 2", 2),
        ("inn 1 1, forge 1 2", 2),
    ],
)
def test_a_load_that_is_written_once_for_each_model_is_one_customer(feeder, loads, customers):
    parts = [part.split() for part in loads.split(", ")]
    text = "".join(f"New Load.{n} bus1=lv.{leg} phases=1 kv=0.12 kw=2 model={m}\n" for n, leg, m in parts)
    net, _ = feeder(SERVICE + text)
    assert net["load"].customers[1:].sum() == pytest.approx(customers)
    assert net["load"].p_mw[1:].sum() == pytest.approx(0.002 * len(parts))
    assert any("one customer" in warning for warning in net["warnings"]) == (customers < len(parts))


def test_a_bus_that_no_voltage_base_fits_has_its_windings_voltage(feeder):
    net, notes = feeder(SERVICE + "New Line.drop bus1=lv.1.2 bus2=door.1.2 phases=2")
    assert net["bus"].vn_kv.tolist() == pytest.approx([11, 11, 0.208, 0.208], rel=1e-3)
    assert "lv, door" in notes


def test_loads_are_allocated_and_scaled_as_the_engine_does(feeder):
    net, _ = feeder(
        "New Load.pump bus1=mid kv=11 xfkva=500 pf=0.8\nNew Load.fixed bus1=mid kv=11 kw=60 status=fixed",
        "Set alloc=0.3 loadmult=2",
    )
    assert convert_net(net, "feeder").loads.p_mw == pytest.approx([0.8, 0.24, 0.06])


@pytest.mark.parametrize(
    ("text", "q_mvar"),
    [
        ("Reactor.x bus1=mid kv=11 kvar=300", [0.3]),
        ("Reactor.x bus1=mid r=0 x=1210", [0.1]),
        ("Reactor.x bus1=mid.4 bus2=mid.0 phases=1 r=12 x=1", []),
        ("Capacitor.x bus1=mid kv=11 kvar=450 conn=delta", [-0.45]),
        ("Capacitor.x bus1=mid kv=11 numsteps=2 kvar=[100 200] states=[1 0]", [-0.1]),
    ],
)
def test_a_shunt_draws_what_its_admittance_draws(feeder, text, q_mvar):
    net, _ = feeder(f"New {text}")
    assert list(net.get("shunt", {}).get("q_mvar", [])) == pytest.approx(q_mvar, rel=1e-3)


@pytest.mark.parametrize("kind", ["Transformer", "AutoTrans"])
def test_a_transformer_is_read_open_or_closed(feeder, kind):
    text = f"New {kind}.t buses=[mid low] kvs=[11 6.6] kvas=[900 900]\nNew Load.x bus1=low kv=6.6 kw=50"
    for after, closed in (("", True), (f"Open {kind}.t 1", False)):
        net, _ = feeder(text, after)
        branches = convert_net(net, "feeder").branches
        assert (branches.closed[1], branches.rating_mva[1], net["warnings"]) == (closed, 0.9, [])


def test_buses_keep_the_numbers_of_saved_studies(feeder):
    net, _ = feeder(
        "New AutoTrans.t buses=[mid low] kvs=[11 6.6]\nNew Generator.g bus=mid kv=11 kw=5\n"
        "New InvControl.idle mode=voltvar\nNew Line.on bus1=mid bus2=end"
    )
    assert (net["bus"].name.to_dict(), net["gen"].bus[0]) == ({0: "src", 1: "mid", 3: "end", 4: "low"}, 1)
