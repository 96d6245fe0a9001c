"""Files and boards in, `Recording` out. Internal."""
