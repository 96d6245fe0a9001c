"""From a recipe and cohorts to a run, and from a run to an int8 bundle. Internal."""
