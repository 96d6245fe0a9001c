"""Local calibration: fitting a model's thresholds to one clinic, from that clinic's own people."""
