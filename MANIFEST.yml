title: gr-srgps
version: 0.2.0
brief: Centimetre relative GNSS positioning with protection levels
tags: [gnss, gps, rtk, integrity, rinex, gnss-sdr]
author: [The gr-srgps project]
copyright_owner: [The gr-srgps project]
license: GPL-3.0-or-later
gr_supported_version: ["3.10"]
description: |-
  Blocks that turn two receivers' carrier phases, from files, receivers or GNSS-SDR, into the vector between
  them and a bound on its error, after Heo and Pervan (2006). Both receivers may move.
  Research software, not certified for flight.
file_format: 1
