"""Every file of the matpower package's data folder: PYPOWER's voltages, or a refusal with its cause."""

import gridfront
from tests.pypower_peer import MATPOWER_DATA, voltage_difference

if __name__ == "__main__":
    differences = []
    for path in sorted(MATPOWER_DATA.glob("*.m")):
        try:
            # PYPOWER's power flow passes over DC lines.
            difference = voltage_difference(path, {"network.open_dc_lines": True})
        except gridfront.InputError as error:
            print(f"refused   {path.name}: {error.faults[0].field}: {error.faults[0].problem}", flush=True)
            continue
        if difference is not None and difference <= 1e-6:
            differences.append(difference)
        else:
            print(
                f"MISSED    {path.name}: {'neither converges' if difference is None else difference}",
                flush=True,
            )
    print(f"{len(differences)} files agree with PYPOWER, by {max(differences):.0e} p.u. at worst.")
