"""An error model from the user's own pair."""
