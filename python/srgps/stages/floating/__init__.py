"""Float Solution: the baseline and real-valued ambiguities."""
