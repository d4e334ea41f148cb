"""Double Difference: the two receivers at one instant."""
