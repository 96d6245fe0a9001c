"""Failures that a user can act on. Each message names the cause and the way out."""


class DeviceError(OSError):
    """The device is missing, unusable or was lost."""


class SettingsError(ValueError):
    """The settings given cannot be right for this device."""


class WiringNeeded(SettingsError):
    """The source does not know the sites on its `n_inputs` inputs; None if not even how many."""

    def __init__(self, cause: str, n_inputs: int | None) -> None:
        super().__init__(
            f"{cause} Give the electrode of each input in order, - for an unused one, "
            "as in --channels T5,T6,-,O1,O2."
        )
        self.n_inputs = n_inputs


RECONNECTING = " Reconnecting for up to"  # follows the cause, in the remark that a board is lost
