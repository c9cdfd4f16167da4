"""Units of measure that people write into a table: beside each number, or in a row under the header.

Nothing is converted, so a unit is set aside only where it agrees with the column's heading.
"""

import re
import unicodedata

from gridfront.data.tables.numerals import is_numeral

_MONEY = r"[$€£¥₹₩₽]|usd|eur|gbp|chf|cny|rmb|inr|rs|jpy|aud|cad|元"
# They say nothing of the scale that a heading fixes.
_NEUTRAL = re.compile(rf"{_MONEY}|t|tons?|tonnes?|kg|lbs?|t?co2e?|h|hrs?|hours?|1|per|rad|deg|°|start|stop")
_MEGA = re.compile(r"mw|mwh|mw2h?|mwh2|mva|mvar")
_OTHER_SCALE = re.compile(r"[kg]?(w|wh|w2h?|va|var)|pu|%|min|s|[km][$€£]|ct|¢|m?m?btu|gj")
_MARKED = re.compile(rf"([+-]?)\s*({_MONEY})?\s*([+-]?[\d.][\d.,' ]*?(?:e[+-]?\d+)?)\s*([^\d.,\s].*)?", re.I)
_SHARES = re.compile("efficiency|^soc|^weight$|^profile$")


def is_measure(cell: str) -> bool:
    symbols = _symbols(cell)
    return bool(symbols) and all(
        any(k.fullmatch(s) for k in (_NEUTRAL, _MEGA, _OTHER_SCALE)) for s in symbols
    )


def fits(measure: str, heading_key: str) -> bool:
    is_per_unit = heading_key.endswith("pu") or _SHARES.search(heading_key)
    return all(
        _NEUTRAL.fullmatch(symbol) or (symbol == "pu" if is_per_unit else _MEGA.fullmatch(symbol))
        for symbol in _symbols(measure)
    )


def bare_numbers(cells: list[str], heading_key: str) -> list[str]:
    """A column without its currency or unit, if all cells that have one agree. Otherwise it is unchanged."""
    bare, measures = [], set()
    for cell in cells:
        if not cell or is_numeral(cell):
            bare.append(cell)
            continue
        marked = _MARKED.fullmatch(unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-"))
        if marked is None or not is_numeral(marked[1] + marked[3]):
            return cells
        measures.add(measure := f"{marked[2] or ''} {marked[4] or ''}".strip())
        bare.append(marked[1] + marked[3] + "e-2" * (measure == "%"))
    if measures == {"%"} and _SHARES.search(heading_key):
        return bare
    return bare if len(measures) == 1 and is_measure(measure) and fits(measure, heading_key) else cells


def _symbols(measure: str) -> list[str]:
    text = re.sub(r"[.^]", "", unicodedata.normalize("NFKC", measure).casefold())
    return re.findall(r"[^\s/*·()\[\]\N{EN DASH}\N{EM DASH}-]+", text)
