"""A small CYME export and a small CIM file, and ways to look at the grid read from them."""

# Two feeders, North and South, with an open tie. North has a fused cable and a transformer.
NETWORK = """[GENERAL]
CYME_VERSION=9.00

[SI]

[NODE]
FORMAT_NODE=NodeID,CoordX,CoordY
N0,0,0
N1,900,0
Mühle,900,400
S0,2000,-500
S1,2000,0
FORMAT_NODE=NodeID,CoordX1,CoordY1,CoordX2,CoordY2
LV,890,410,910,410

[HEADNODES]
FORMAT_HEADNODES=NodeID,NetworkID
N0,NORTH
S0,SOUTH

[SOURCE]
FORMAT_SOURCE=SourceID,DeviceNumber,NodeID,NetworkID,OperatingVoltageA,OperatingVoltageB,OperatingVoltageC
SUB,North,N0,NORTH,7.4155,7.4155,7.4155

[SOURCE EQUIVALENT]
FORMAT_SOURCEEQUIVALENT=NodeID,Voltage
N0,12.47
S0,12.47

[OVERHEADLINE SETTING]
FORMAT_OVERHEADLINESETTING=SectionID,DeviceNumber,LineCableID,Length,ConnectionStatus
TRUNK,TRUNK,ACSR,1000,0
TIE,TIE,ACSR,1100,0
BACK,BACK,ACSR,500,0

[UNDERGROUNDLINE SETTING]
FORMAT_UNDERGROUNDLINESETTING=SectionID,DeviceNumber,LineCableID,Length,NumberOfCableInParallel
SPUR,SPUR,XLPE,400,2

[SECTION]
FORMAT_SECTION=SectionID,FromNodeID,ToNodeID,Phase
FORMAT_FEEDER=NetworkID,HeadNodeID
FEEDER=NORTH,N0
TRUNK,N0,N1,ABC
SPUR,n1,Mühle,ABC
STEP,Mühle,LV,ABC
STUB,LV,END,ABC
TIE,N1,S1,ABC
FEEDER=SOUTH,S0
BACK,S1,S0,A

[BREAKER SETTING]
FORMAT_BREAKERSETTING=SectionID,Location,EqID,DeviceNumber,ClosedPhase,NStatus
TRUNK,S,DEFAULT,CB,ABC,0

[FUSE SETTING]
FORMAT_FUSESETTING=SectionID,Location,EqID,DeviceNumber,ClosedPhase,NStatus
SPUR,S,DEFAULT,F,ABC,0

[SWITCH SETTING]
FORMAT_SWITCHSETTING=SectionID,Location,EqID,DeviceNumber,ClosedPhase,RC,NStatus
TIE,L,DEFAULT,NO,NONE,1,0

[TRANSFORMER SETTING]
FORMAT_TRANSFORMERSETTING=SectionID,Location,EqID,DeviceNumber,FromNodeID
STEP,M,T500,T,Mühle

[INTERMEDIATE NODES]
FORMAT_INTERMEDIATENODE=SectionID,SeqNumber,CoordX,CoordY
TRUNK,1,600,100
TRUNK,0,300,200
"""
EQUIPMENT = """[SI]
[LINE]
FORMAT_LINE=ID,R1,R0,X1,X0,Amps
ACSR,0.2,0.5,0.4,1.3,300
[CABLE]
FORMAT_CABLE=ID,R1,R0,X1,X0,Amps
XLPE,0.3,0.9,0.1,0.3,200
[SUBSTATION]
FORMAT_SUBSTATION=ID,MVA,KVLL
SUB,20,12.47
[TRANSFORMER]
FORMAT_TRANSFORMER=ID,Type,KVA,KVLLprim,KVLLsec,Z1,XR
T500,2,500,12.47,0.48,5,0.75
"""
LOADS = """[SI]
[LOADS]
FORMAT_LOADS=SectionID,DeviceNumber,LoadType,Location
STUB,Mill,SPOT,0
TIE,Farms,DISTRIBUTED,2
BACK,Street,DISTRIBUTED,2
[CUSTOMER LOADS]
FORMAT_CUSTOMERLOADS=SectionID,DeviceNumber,CustomerNumber,ConnectionStatus,Year,LoadModelID,\
ValueType,LoadPhase,Value1,Value2,ConnectedKVA,NumberOfCustomer
STUB,Mill,1,0,2020,1,0,ABC,300,100,0,1
TIE,Farms,2,0,2020,1,0,A,40,10,0,4
TIE,Farms,2,0,2020,1,0,B,20,5,0,2
BACK,Street,3,0,2020,1,0,A,90,30,0,30
"""
EXPORT = {"red.txt": NETWORK, "equipos.txt": EQUIPMENT, "loads.txt": LOADS}


def thing(kind, name, **properties):
    """A CIM object whose id is its name. A text that starts with # refers to another."""
    lines = [
        f'<cim:{kind} rdf:ID="{name}">',
        f"<cim:IdentifiedObject.name>{name}</cim:IdentifiedObject.name>",
    ]
    for key, value in properties.items():
        link, tag = str(value).startswith("#"), f"cim:{kind}.{key}"
        lines.append(f'<{tag} rdf:resource="{value}"/>' if link else f"<{tag}>{value}</{tag}>")
    return "\n".join([*lines, f"</cim:{kind}>\n"])


def equipment(kind, name, nodes, **properties):
    terminals = (
        thing(
            "Terminal",
            f"{name}{at}",
            ConductingEquipment=f"#{name}",
            ConnectivityNode=f"#{node}",
            sequenceNumber=at,
        )
        for at, node in enumerate(nodes.split(), 1)
    )
    return thing(kind, name, **properties) + "".join(terminals)


def rdf(*things):
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<rdf:RDF xmlns:cim="http://iec.ch/TC57/CIM100#" '
        f'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">\n{"".join(things)}</rdf:RDF>\n'
    )


FEEDER = "".join(
    [
        *(thing("ConnectivityNode", name) for name in ("a", "b", "c", "Mühle", "e")),
        thing("BaseVoltage", "mv", nominalVoltage=12470),
        equipment("EnergySource", "grid", "a", BaseVoltage="#mv", voltageMagnitude=12844.1),
        equipment("Recloser", "rec", "a b", normalOpen="false"),
        thing("PerLengthSequenceImpedance", "code", r=0.0002, x=0.0004),
        thing("OverheadWireInfo", "bare", ratedCurrent=300),
        thing("ConcentricNeutralCableInfo", "cn", ratedCurrent=200),
        equipment(
            "ACLineSegment", "trunk", "b c", length=1000, PerLengthImpedance="#code", AssetDatasheet="#bare"
        ),
        equipment("ACLineSegment", "spur", "c Mühle", length=400, r=0.12, x=0.04, AssetDatasheet="#cn"),
        equipment("LoadBreakSwitch", "tie", "Mühle e", normalOpen="true"),
        equipment("EnergyConsumer", "mill", "Mühle", p=300000, q=100000, customerCount=7),
    ]
)


def branch(grid, name):
    return [grid.assets.name[asset] for asset in grid.branches.asset].index(name)


def bus_names(grid, buses):
    return [grid.assets.name[grid.buses.asset[bus]] for bus in buses]


def ohm(grid, name):
    at, branches = branch(grid, name), grid.branches
    return complex(branches.r_pu[at], branches.x_pu[at]) * grid.buses.vn_kv[branches.to_bus[at]] ** 2


def warned(grid, *words):
    return any(all(word in warning for word in words) for warning in grid.warnings)
