"""From baselines to what surveyors ask for: markers, heights above the geoid, one coordinate, and events."""
