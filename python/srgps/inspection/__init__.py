"""What a recording holds, and what would keep a pair from fixing."""
