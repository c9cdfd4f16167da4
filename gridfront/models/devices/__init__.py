"""The kinds of equipment. Each is a folder with a record, a formulation, a kernel and a check."""

# In the order of their columns and genes. The first closes the balance.
REGISTERED = (
    "thermal",
    "multi_fuel",
    "chp",
    "boiler",
    "hydro",
    "renewable",
    "storage",
    "market",
    "converter",
    "dc_line",
    "shedding",
    # Mechanisms act on the members of all that stands before them.
    "fuel",
    "area_loss",
    "reserve",
    "quota",
)
