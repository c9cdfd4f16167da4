"""Frozen typed records, tables, other tools' formats and the built-in cases. It knows no device."""
