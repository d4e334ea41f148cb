"""Bootstrap Fixing: whole numbers for the ambiguities, within a budget of risk."""
