"""The residual tests that the stages share."""
