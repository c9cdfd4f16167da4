"""Time zones as a heading or a cell names them."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

# A zone of each region, with its standard offset in hours and the names of its winter and summer time.
_REGIONS = {
    "Europe/Berlin": (1, "cet mez", "cest mesz"),
    "Europe/Athens": (2, "eet", "eest"),
    "Europe/Lisbon": (0, "wet", "west"),
    "Europe/London": (0, "", "bst"),
    "America/New_York": (-5, "est", "edt ept"),
    "America/Chicago": (-6, "", "cdt cpt"),
    "America/Denver": (-7, "mst", "mdt mpt"),
    "America/Los_Angeles": (-8, "pst", "pdt ppt"),
    "Australia/Sydney": (10, "aest", "aedt"),
    "Pacific/Auckland": (12, "nzst", "nzdt"),
    "Asia/Tokyo": (9, "jst", ""),
}
_REGION_OF = {name: key for key, (_, *names) in _REGIONS.items() for name in " ".join(names).split()}
# Prevailing time has no one offset. Nor has a name that several regions use. Both follow the case's clock.
_OFFSETS_H: dict[str, int | None] = {
    name: None if name.endswith("pt") else standard_h + is_summer
    for standard_h, *names in _REGIONS.values()
    for is_summer, own in enumerate(names)
    for name in own.split()
} | {"z": 0, "utc": 0, "gmt": 0, "cst": None, "ist": None}
_OFFSET = r"(?P<sign>[+-]) ?(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?"
_IN_CELL = re.compile(rf"(?<=[\dm.]) ?\(?(?P<name>{'|'.join(_OFFSETS_H)})? ?(?:{_OFFSET})?\)?$")
_UNIVERSAL = re.compile(rf"(?:utc|gmt)(?![a-z])(?: ?{_OFFSET})?|^utc", re.IGNORECASE)
_LARGEST_OFFSET_H = 15


def split_offset(text: str) -> tuple[str, timezone | None]:
    """Of a time in small letters: what stands before its zone, and the offset of that."""
    found = _IN_CELL.search(text)
    if found is None or not (found["name"] or found["sign"]):
        return text, None
    named_h = _OFFSETS_H[found["name"] or "utc"]
    if named_h is None:
        return text[: found.start()], None
    offset_h = named_h + _offset_h(found)
    is_real = abs(offset_h) <= _LARGEST_OFFSET_H
    return (text[: found.start()], timezone(timedelta(hours=offset_h))) if is_real else (text, None)


def _offset_h(found: re.Match[str]) -> float:
    size_h = int(found["hours"] or 0) + int(found["minutes"] or 0) / 60
    return -size_h if found["sign"] == "-" else size_h


def heading_zones(heading: str) -> list[tzinfo]:
    """The clocks that it may mean, the likeliest first. CET may or may not take in summer time."""
    if key := re.search(r"[A-Z][a-z]+(/[A-Z][A-Za-z_-]+)+", heading):
        try:
            return [ZoneInfo(key[0])]
        except (LookupError, ValueError, OSError):
            pass
    # In capitals, or in brackets: est, wet and west are words too.
    words = re.findall(r"[A-Z]{3,4}(?![A-Z])|(?<=[(\[_])[a-z]{3,4}(?=[)\]/]|$)", heading)
    for region in filter(None, (_REGION_OF.get(word.lower()) for word in words)):
        return [ZoneInfo(region), timezone(timedelta(hours=_REGIONS[region][0]))]
    found = _UNIVERSAL.search(re.sub(r"(?<=[a-zA-Z])(?=[A-Z][a-z])", " ", heading))
    if found is None or abs(_offset_h(found)) > _LARGEST_OFFSET_H:
        return []
    return [timezone(timedelta(hours=_offset_h(found))) if found["sign"] else UTC]


def usual_zones() -> list[ZoneInfo]:
    """Those that are tried on times whose zone is not named. One for each rule of summer time leads."""
    first = "Europe/Berlin Europe/London Europe/Athens America/New_York Australia/Sydney Pacific/Auckland"
    further = "America/Chicago America/Denver America/Los_Angeles America/Halifax Australia/Adelaide"
    return [ZoneInfo(key) for key in f"{first} {further}".split()]
