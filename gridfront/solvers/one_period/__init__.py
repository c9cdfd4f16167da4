"""The global optimum of one period of a dispatch, by branch and bound on tables under the curves."""
