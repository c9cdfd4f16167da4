"""The record of a case, with the keys of every registered kind of device."""

import sys
from collections.abc import Sequence
from typing import Any, Self

from pydantic import Field, create_model, model_validator

from gridfront.data.records import case as records
from gridfront.data.records.device import Device, Key
from gridfront.data.records.setting import Preamble
from gridfront.models import devices
from gridfront.models.parts.lookup import part_in
from gridfront.models.rules import require_consistent


def with_devices(base: type[records.Case], folders: Sequence[str], module: str) -> Any:
    """A subclass that has the devices of these folders too, to be subclassed in `module`."""
    kinds = [part_in(folder, "record", Device) for folder in folders]
    keys = [key for kind in kinds for key in kind.keys]
    own = create_model(
        "DeviceKeys", __base__=Preamble, **_fields([key for key in keys if len(key.path) == 1])
    )
    sections: dict[str, Any] = {}
    for name in dict.fromkeys(key.path[0] for key in keys if len(key.path) > 1):
        plain = type(base.model_fields[name].default)
        fields = _fields([key for key in keys if key.path[:-1] == (name,)])
        section = create_model(plain.__name__, __base__=plain, __module__=module, **fields)
        # Where pickle looks for it.
        setattr(sys.modules[module], section.__name__, section)
        sections[name] = section, section()
    extended: Any = create_model("CaseWithDevices", __base__=(base, own), __module__=module, **sections)
    extended.kinds = (*base.kinds, *kinds)
    return extended


def _fields(keys: list[Key[Any]]) -> dict[str, Any]:
    return {key.path[-1]: (key.annotation, Field(key.default, description=key.meaning)) for key in keys}


_FOLDERS = [f"{devices.__name__}.{name}" for name in devices.REGISTERED]


class Case(with_devices(records.Case, _FOLDERS, __name__)):  # type: ignore[misc]
    """A scheduling problem. It has an attribute for each key of a case file, as in `case.units[0].pmax_mw`.

    Cases are frozen. `gridfront.load` with overrides makes a variant, and `Case.model_validate` makes a case
    of a dictionary with the same keys.
    """

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        require_consistent(self)
        return self
