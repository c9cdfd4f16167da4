"""The DC power flow, with losses and N-1 security."""
