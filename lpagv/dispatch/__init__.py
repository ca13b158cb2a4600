"""From a plant to a decision process and back: states, events, solving, policies and measures."""
