"""Floor plans in, travel times out."""
