"""The AC power flow, and its relaxation."""
