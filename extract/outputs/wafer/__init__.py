"""Many devices together: their statistics, summary and report."""
