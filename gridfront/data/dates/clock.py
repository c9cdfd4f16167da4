"""The clock on which the times of a case are read, where the case names none."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

from gridfront.data.dates.time_index import TimeIndex
from gridfront.data.dates.zones import usual_zones
from gridfront.data.errors import warn


def evident_zone(indexes: Sequence[TimeIndex]) -> ZoneInfo | None:
    """One that a heading names, or whose summer time explains the offsets or the odd hours."""
    if named := {index.zone for index in indexes if index.zone}:
        is_clear = len(named) == 1 or all(index.zone or index.has_offsets for index in indexes)
        return next(index.zone for index in indexes if index.zone) if is_clear else None
    if all(index.has_offsets for index in indexes) or any(index.lacks_some_offsets for index in indexes):
        return _by_offsets(indexes)
    if any(index.has_offsets for index in indexes):
        return None
    for index in indexes:
        if not (faults := index.irregularities(index.on(None))):
            continue
        zone = min(usual_zones(), key=lambda own: index.irregularities(index.on(own)))
        if index.irregularities(index.on(zone)) < faults:
            text = f"{index.origin.place} has a day of 23 or 25 hours, and is read as the time of {zone.key}."
            warn(
                index.origin.source, f"{text} Set horizon.timezone to confirm that, or to name your own zone."
            )
            return zone
    return None


def _by_offsets(indexes: Sequence[TimeIndex]) -> ZoneInfo | None:
    faces = [face for index in indexes for face in index.faces if face.tzinfo]
    if len({face.utcoffset() for face in faces}) == 1:
        return None
    return next(
        (own for own in usual_zones() if all(f.astimezone(own).utcoffset() == f.utcoffset() for f in faces)),
        None,
    )
