"""From what the user named to open recordings and orbits, in one pass."""
