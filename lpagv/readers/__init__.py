"""Users' files in, a `Scenario` out."""
