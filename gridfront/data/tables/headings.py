"""Headings and names as people type them."""

import re
import unicodedata


def heading_key(heading: str) -> str:
    """What remains of a heading when letter case, spacing and brackets are set aside."""
    return re.sub(r"[\s_()\[\]]|(?<=[a-z])-(?=[a-z])", "", unicodedata.normalize("NFKC", heading).casefold())


def one_line(name: str) -> str:
    """With a plain space for each no-break space, tab or line break, and without invisible padding."""
    name = unicodedata.normalize("NFC", name)
    return re.sub(r"\s*[\t\n\r]\s*|\s", " ", re.sub("[\u200b\ufeff\xad]", "", name)).strip()


def natural_order(name: str) -> str:
    """A key that sorts names by the numbers in them, so that 2 comes before 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)
