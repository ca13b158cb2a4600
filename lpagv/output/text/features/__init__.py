"""What every command says of a feature that only some plants have."""
