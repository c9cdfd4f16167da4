"""Moments in time as a case states them, and the clock that they are read on."""

from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator

from gridfront.data.record import Conflict


def moment_text(moment: datetime) -> str:
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def on_clock(moment: datetime, zone: tzinfo | None) -> datetime:
    """A time without an offset is one of the zone, if there is a zone."""
    return moment if moment.tzinfo or zone is None else moment.replace(tzinfo=zone)


def exists(moment: datetime) -> bool:
    """Not so in the hour that the clocks skip."""
    return moment.tzinfo is None or after(moment, timedelta()).replace(tzinfo=None) == moment.replace(
        tzinfo=None
    )


def absolute(moment: datetime) -> datetime:
    """Python compares and subtracts two times of one zone by their faces, and ignores summer time."""
    return moment.astimezone(UTC) if moment.tzinfo else moment


def after(moment: datetime, elapsed: timedelta) -> datetime:
    later = absolute(moment) + elapsed
    return later.astimezone(moment.tzinfo) if moment.tzinfo else later


def as_moment(value: Any) -> datetime:
    """From ISO text, or from one of TOML's dates and times."""
    try:
        moment = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value.strip())
    except (ValueError, AttributeError):
        problem = f"{value!r:.60} is not a date and time"
        raise Conflict((), problem, 'Write the year first, as in "2025-01-06 00:00"') from None
    if moment.microsecond or not 1000 <= moment.year < 9000:
        raise Conflict(
            (), f"{value!s:.60} is not a usable time", "Give whole seconds, and a year of four digits"
        )
    return moment


def as_zone(name: Any) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, TypeError, OSError):
        remedy = 'Give a name of the IANA database, such as "Europe/Berlin" or "UTC"'
        raise Conflict((), f"{name!r:.60} is not a time zone", remedy) from None


Moment = Annotated[str, BeforeValidator(lambda value: moment_text(as_moment(value)))]
ZoneName = Annotated[str, AfterValidator(lambda name: as_zone(name).key)]
