"""One small network in each format."""

CASE = """function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 30/3;
mpc.bus = [ % kW
 1 3 0 0 0 0 1 1 0 10 1 1.1 0.9;
 7 1 500 100 0 0 1 1 0 10 1 1.1 0.9;
];
mpc.gen = [ 1 0 0 9 -9 1 10 1 50/3 0 ];
mpc.branch = [ 1 7 2 4 0 0 0 0 0 0 1 ];
[F_BUS, T_BUS, BR_R, ...
  BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""
CIRCUIT = """New Circuit.c basekv=10 bus1=Sub
New Line.Main bus1=Sub bus2=A r1=0.2 x1=0.4 r0=0.2 x0=0.4 length=2 units=km
New Line.Spur bus1=A bus2=B
~ length=500 units=m ! a comment
New Fuse.f monitoredobj=Line.Spur
New Load.Farm bus1=B kv=10 kw=300 kvar=100 daily=nowhere
New Generator.g bus1=A kv=10 kw=50 usermodel=evil.dll debugtrace=yes
New PVSystem.roof bus1=A kv=10 pmpp=20 kva=25
New Storage.s bus1=B kv=10 kwrated=40 kwhrated=100 %stored=60 %reserve=10
Set VoltageBases=[10]
CalcVoltageBases
"""
TABLES = {
    "buses": "name,kv,lon,lat\nSub,10,8.0,48.0\nMühle,10,8.02,48.0\n",
    "lines": "name,from_bus,to_bus,length_km,overhead,device\nMain,Sub,Mühle,1.5,no,fuse\n",
    "loads": "bus,p_mw\nMühle,0.4\n",
    "sources": "bus,kind,max_p_mw\nSub,grid,\nMühle,pv,0.1\n",
}
