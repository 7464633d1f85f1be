"""Paths through the states (last job, time), for any problem whose cost adds up over jobs and setups."""
