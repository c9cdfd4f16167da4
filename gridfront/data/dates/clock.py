"""The clock on which the times of a case are read, where the case names none."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.errors import warn

# One for each of the common rules of summer time, and then further offsets.
_RULES = "Europe/Berlin Europe/London Europe/Athens America/New_York Australia/Sydney Pacific/Auckland"
_FURTHER = "America/Chicago America/Denver America/Los_Angeles America/Halifax Australia/Adelaide"


def evident_zone(indexes: Sequence[TimeIndex]) -> ZoneInfo | None:
    """One whose summer time explains the offsets that change, or the hours that are missing and repeated."""
    if all(index.has_offsets for index in indexes):
        return _by_offsets(indexes)
    if any(index.has_offsets for index in indexes):
        return None
    for index in indexes:
        if not (faults := index.irregularities(index.on(None))):
            continue
        zone = min(map(ZoneInfo, _RULES.split()), key=lambda own: index.irregularities(index.on(own)))
        if index.irregularities(index.on(zone)) < faults:
            text = f"{index.origin.place} has a day of 23 or 25 hours, and is read as the time of {zone.key}."
            warn(
                index.origin.source, f"{text} Set horizon.timezone to confirm that, or to name your own zone."
            )
            return zone
    return None


def _by_offsets(indexes: Sequence[TimeIndex]) -> ZoneInfo | None:
    faces = [face for index in indexes for face in index.faces]
    if len({face.utcoffset() for face in faces}) == 1:
        return None
    zones = map(ZoneInfo, f"{_RULES} {_FURTHER}".split())
    return next(
        (own for own in zones if all(f.astimezone(own).utcoffset() == f.utcoffset() for f in faces)), None
    )
