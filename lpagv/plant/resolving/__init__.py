"""From what the user wrote to the `Network`: the checks, the defaults, and the balance of the flows."""
