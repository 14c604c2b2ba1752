"""A design as users get it: its tables, plots, report and files."""
