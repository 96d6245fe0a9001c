"""Screen resting EEG for signs of Alzheimer's disease. A research tool, not a medical device."""
