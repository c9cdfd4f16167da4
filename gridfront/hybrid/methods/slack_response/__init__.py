"""Bounds on the risk on an AC grid, from how the slack unit must respond in each scenario.

A relaxation with a grid for each scenario can waste power in the cheap ones alone, which evens out the cost.
Here only the forecast has a grid, and cuts hold each scenario's slack output near a function of its state.
"""
