"""Files, tables, figures and pages, whatever they show."""
