"""Protection Level: bounds on the error."""
