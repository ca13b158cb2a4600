"""Makes a scenario that behaves like a fleet that already runs, and tests it on what the fit has not seen."""
