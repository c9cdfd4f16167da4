"""The code page of a file that is not Unicode."""

import re
import unicodedata
from collections.abc import Collection
from itertools import pairwise

_WESTERN = "cp1252"
# How likely each is before the file is seen.
_PAGES = {_WESTERN: 1.5, "cp1251": 1.5} | dict.fromkeys(("gb18030", "cp932", "cp949"), 1.0)
_PAGES |= dict.fromkeys(("cp1250", "cp1254", "cp1257", "cp950", "cp1253"), 0.5)
_PAGES |= dict.fromkeys(("cp1255", "cp1256", "cp874", "koi8-r", "cp866"), 0.1)
# The commonest characters of the two-byte code pages, which their standards place first.
_COMMON = {
    "gb18030": re.compile(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp932": re.compile(rb"[\x81-\x83\x88-\x98]."),
    "cp949": re.compile(rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]"),
    "cp950": re.compile(rb"[\xa1-\xc6]."),
}
_USUAL_SIGNS = "€£°²³№ºª«»\N{EN DASH}\N{EM DASH}\N{RIGHT SINGLE QUOTATION MARK}“”„"
_SAMPLE_BYTES = 20_000


def spelling_page(raw: bytes, names: Collection[str]) -> str | None:
    """The one in which the file holds the names that it is expected to."""
    telling = [name for name in names if not name.isascii()][:20]
    pages = (page for page in _PAGES if all(name in raw.decode(page, errors="replace") for name in telling))
    return next(pages, None) if telling else None


def likeliest_page(raw: bytes) -> str:
    """chardet chooses among the pages that give well-formed words. A few names alone would mislead it."""
    import chardet  # Slow to import.

    lines = b"\n".join(line for line in raw.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    cells = b" ".join(cell for cell in re.split(rb"[,;\t\n]", lines) if not cell.isascii())
    flaws = {page: _flaws(cells, page) for page in _PAGES if _decodes(raw, page)}
    pages = [page for page in flaws if flaws[page] == min(flaws.values())]
    if len(pages) < 2:
        return next(iter(pages), _WESTERN)
    scores = {cells.decode(page, errors="replace"): 0.01 for page in pages}
    for sample in (raw[:_SAMPLE_BYTES], cells):
        guesses = chardet.detect_all(sample, ignore_threshold=True, include_encodings=pages)
        texts = {cells.decode(g["encoding"] or _WESTERN, "replace"): g["confidence"] for g in guesses[::-1]}
        scores = {text: score + texts.get(text, 0.0) for text, score in scores.items()}
    # Korean shares its bytes with Chinese, but puts spaces between its words.
    odds = _PAGES | {"cp949": 4.0 if re.search(rb"[\xa1-\xfe] [\xa1-\xfe]", lines) else 0.7}
    return max(pages, key=lambda page: odds[page] * scores[cells.decode(page, errors="replace")])


def _decodes(raw: bytes, page: str) -> bool:
    try:
        raw.decode(page)
    except UnicodeDecodeError:
        return False
    return True


def _flaws(cells: bytes, page: str) -> int:
    """How many words hold what no name would."""
    return sum(not _is_well_formed(word, page) for word in cells.decode(page, errors="replace").split())


def _is_well_formed(word: str, page: str) -> bool:
    foreign = [mark for mark in word if not mark.isascii() and mark not in _USUAL_SIGNS]
    if page in _COMMON:
        # An accent and the Latin letter after it can pass for one wide character.
        is_inside_latin = re.search(r"[A-Za-z][^\0-\x7f]([a-z]|$)|^[^\0-\x7f][a-z]", word)
        return not is_inside_latin and all(
            _COMMON[page].fullmatch(m.encode(page, "replace")) for m in foreign
        )
    if not all(unicodedata.category(mark)[0] in "LM" for mark in foreign) or re.search("[£³][a-z]", word):
        return False
    for run in re.findall(r"[^\W\d_]+", word):
        scripts = {unicodedata.name(letter, "").split(" ")[0] for letter in run if letter not in _USUAL_SIGNS}
        is_all_accents = scripts == {"LATIN"} and len(run) > 1 and not any(map(str.isascii, run))
        has_odd_case = any(b.isupper() and a.islower() and not b.isascii() for a, b in pairwise(run))
        if len(scripts) > 1 or is_all_accents or has_odd_case:
            return False
    return True
