"""What the analyses add for a plant whose AGVs wait for one another."""
