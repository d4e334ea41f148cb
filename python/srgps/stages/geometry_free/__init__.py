"""Geometry-Free Filter: one receiver's averaged widelanes."""
