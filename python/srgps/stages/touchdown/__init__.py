"""Touchdown Point: from the base's antenna to a point on the deck."""
