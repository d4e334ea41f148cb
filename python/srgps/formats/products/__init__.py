"""Published products: precise orbits, almanacs and antenna calibrations."""
