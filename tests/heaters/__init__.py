"""A kind of device that gridfront does not ship, and that declares no special method."""

import gridfront
from gridfront.models.case import with_devices


class CaseWithHeaters(with_devices(gridfront.Case, [__name__], __name__)):
    pass
