"""Studies that need no recording: availability, the paper's figures, and the Monte Carlo check."""
