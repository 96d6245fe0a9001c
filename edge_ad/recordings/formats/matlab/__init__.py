"""MATLAB files of version 5 to 7.3, holding an EEGLAB dataset or FieldTrip raw data."""
