"""The errors that yure raises on purpose. Each message names the input, the cause and the remedy."""


class YureError(Exception):
    """A job cannot give a sound answer. The command line prints it without a traceback."""


class FormatError(YureError, ValueError):
    """A file is damaged, ambiguous or of the wrong kind."""


class SettingsError(YureError, ValueError):
    """A setting is missing, unknown, or at odds with another or with the data."""


class DataError(YureError, ValueError):
    """The input was read, but does not support the analysis."""


class StoreError(YureError):
    """An output folder cannot be used: it is locked, damaged, or holds other results."""


class ClusterError(YureError):
    """A scheduler cannot be reached, or a worker cannot do its task."""
