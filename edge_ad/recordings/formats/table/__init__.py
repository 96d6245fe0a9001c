"""Text files with a row for each sample."""
