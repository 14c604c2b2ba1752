"""What a model predicts, and how that compares with measurements."""
