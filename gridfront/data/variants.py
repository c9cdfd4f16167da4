"""Named versions of a case, each a few changes to its keys."""

from typing import Annotated, Any

from pydantic import Field

from gridfront.data.errors import bad_input, choose_from
from gridfront.data.raw_document import RawDocument
from gridfront.data.record import Name, Record


class Variant(Record):
    """`set` and `unset` take keys as --set does. The variants that it `includes` are applied first."""

    description: Annotated[str, Field(min_length=1)]
    includes: tuple[Name, ...] = ()
    set: dict[str, Any] = Field(default_factory=dict)
    unset: tuple[str, ...] = ()


class _Listing(Record):
    variants: dict[Name, Variant] = Field(default_factory=dict)


def take_variants(raw: RawDocument) -> dict[str, Variant]:
    """They are no part of the case, which only names the one that it is."""
    given = {"variants": raw.values.pop("variants")} if "variants" in raw.values else {}
    return RawDocument(raw.source, given, raw.origins).validated(_Listing).variants if given else {}


def chosen_variants(source: str, variants: dict[str, Variant], names: list[str]) -> dict[str, Variant]:
    """With all that they include, in the order in which they apply."""
    chosen: dict[str, Variant] = {}

    def choose(name: str, within: tuple[str, ...]) -> None:
        field = f"variants.{within[-1]}.includes" if within else "--variant"
        if name in within:
            raise bad_input(source, field, f"{name!r} includes itself", "Take it out")
        if name not in variants:
            remedy = choose_from(name, variants) if variants else "Leave it out, as this case has none"
            raise bad_input(source, field, f"there is no variant {name!r}", remedy)
        for included in variants[name].includes:
            choose(included, (*within, name))
        chosen.setdefault(name, variants[name])

    for name in names:
        choose(name, ())
    return chosen


def changes(keys: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """By dotted keys, which TOML has taken apart. A reference to a column is one value."""
    flat: dict[str, Any] = {}
    for key, value in keys.items():
        is_section = isinstance(value, dict) and "column" not in value
        flat |= changes(value, f"{prefix}{key}.") if is_section else {prefix + key: value}
    return flat
