"""Files of other tools are refused as what they are."""

import gzip
import json

import pytest

import gridfront

INSTANCE = {"Parameters": {"Time horizon (h)": 1}, "Buses": {}, "Generators": {}}


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("model.json", {"elements": {"generator": {}}, "system": {}}, "Egret.*PGLib-UC"),
        ("day.json", INSTANCE, r"UnitCommitment\.jl.*gridfront init"),
        ("day.json.gz", gzip.compress(json.dumps(INSTANCE).encode()), r"UnitCommitment\.jl"),
        ("grid.nc", b"\x89HDF\0network_pypsa_version\0", "PyPSA"),
        ("other.json", {"a": 1}, "thermal_generators: is missing"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_a_file(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    with pytest.raises(gridfront.InputError, match=words):
        gridfront.load(tmp_path / name)


def test_a_folder_without_a_case(tmp_path):
    with pytest.raises(gridfront.InputError, match=r"without case\.toml"):
        gridfront.load(tmp_path)
