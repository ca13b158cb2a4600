"""AGVs that wait for one another: for the zones of a floor plan, or for a dock.

It takes the place of the timing in `events/trips`. A plant with neither has no `Floor`, and none of this is compiled.
"""
