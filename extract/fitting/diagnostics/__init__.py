"""What is said of a finished fit: findings, cautions and notes."""
