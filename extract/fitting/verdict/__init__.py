"""What a fit is worth: what it misses, what is implausible, and the quality that follows."""
