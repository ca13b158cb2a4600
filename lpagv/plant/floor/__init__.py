"""The floor that the AGVs share: its plan as it was read, and the zones that traffic divides it into."""
