"""Cases, schedules and fronts, from and to the files that users have."""
