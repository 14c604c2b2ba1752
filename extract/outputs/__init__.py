"""Files in and out for a model: model.json, SPICE, plots and the report."""
