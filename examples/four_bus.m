function mpc = four_bus
% A small grid with assumed figures, in MATPOWER's format.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.06	0.94;
	2	2	20	5	0	0	1	1	0	230	1	1.06	0.94;
	3	1	70	20	0	0	1	1	0	230	1	1.06	0.94;
	4	1	50	15	0	5	1	1	0	115	1	1.06	0.94;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
	1	80	0	80	-50	1.04	100	1	160	20;
	2	60	0	60	-40	1.03	100	1	120	10;
];

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
	1	2	0.010	0.06	0.03	90	0	0	0	0	1	-30	30;
	1	3	0.020	0.10	0.02	70	0	0	0	0	1	-30	30;
	2	3	0.015	0.09	0.02	90	0	0	0	0	1	-30	30;
	3	4	0.005	0.08	0	80	0	0	0.98	0	1	-30	30;
];

% model startup shutdown n c2 c1 c0
mpc.gencost = [
	2	0	0	3	0.02	18	100;
	2	0	0	3	0.04	30	60;
];
