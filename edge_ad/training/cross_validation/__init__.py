"""Training on some people and scoring the others, fold by fold."""
