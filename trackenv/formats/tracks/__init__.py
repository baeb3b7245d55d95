"""Reading tracks from tables."""
