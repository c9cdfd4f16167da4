def holds_in_the_median(holds):
    """Of three seeds. The last is needed only if the others disagree."""
    first, second = holds(0), holds(1)
    return first if first == second else holds(2)
