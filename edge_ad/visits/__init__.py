"""Running one live visit, or a batch of files."""
