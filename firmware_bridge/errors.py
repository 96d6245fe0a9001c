"""Failures that a user can act on. Each message names the cause and the way out."""


class DeviceError(OSError):
    """The device is missing, unusable or was lost."""


class SettingsError(ValueError):
    """The settings given cannot be right for this device."""
