"""Matrices, probability and robust fits: nothing about satellites."""
