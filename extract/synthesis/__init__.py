"""The terminations and the bias that draw most output from a model, and how sure they are."""
