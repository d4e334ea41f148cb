"""Radio samples, and the metadata that describes them."""
