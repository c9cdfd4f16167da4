"""Writes case-keys.md from the schema. Run it after changing a record or its meanings."""

from pathlib import Path

from gridfront.data.overrides import plain, toml_value
from gridfront.data.schema import listed_fields, meaning, records_in
from gridfront.models.case import Case

HEAD = """# Keys of a case

This page lists every key that a [case file](case-format.md) takes. Each section is a table of the file.
On the command line you join the two with a dot, as in `--set demand.scale=1.1`. In a list, an entry goes by
its name, as in `--set units.G2.pmax_mw=150`.

<!-- make_case_keys.py writes this page from the schema. -->
"""


def default_of(field):
    if field.is_required():
        return "required"
    return (
        ""
        if field.default in (None, (), "") or records_in(field.annotation)
        else toml_value(plain(field.default))
    )


def sections(record, path):
    """A record that stands in several places is listed at the first."""
    yield record, path
    for name, field in record.model_fields.items():
        for inner in records_in(field.annotation):
            yield from sections(inner, [*path, name])


def page():
    lines, places = [HEAD], {}
    for record, path in sections(Case, []):
        places.setdefault(record, []).append(f"`{'.'.join(path)}`" if path else "Top level")
    for record, paths in places.items():
        lines += [f"## {' and '.join(paths)}", "", "| key | default | meaning |", "|---|---|---|"]
        for name in listed_fields(record):
            default = "" if (record, name) == (Case, "name") else default_of(record.model_fields[name])
            lines.append(f"| `{name}` | {default} | {meaning(record, name)} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path(__file__).with_name("case-keys.md").write_text(page(), "utf-8")
