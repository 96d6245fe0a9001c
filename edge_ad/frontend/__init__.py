"""From blocks of samples to clean, conditioned epochs. Internal."""
