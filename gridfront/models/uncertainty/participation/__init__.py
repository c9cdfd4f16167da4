"""The units share each error by factors that are decided with the schedule."""
