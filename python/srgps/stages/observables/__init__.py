"""Observables: one receiver's signals, arcs, position and clock."""
