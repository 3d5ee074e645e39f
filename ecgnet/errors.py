"""Errors that a user can mend. Commands show them as one sentence, without a traceback."""


class EcgnetError(ValueError):
    """Bad input or usage. The message names the cause and the remedy."""


class Refused(EcgnetError):
    """A recording was read, but holds no ECG that a decision could rest on."""
