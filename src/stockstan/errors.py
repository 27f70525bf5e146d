"""The errors that users are meant to read."""


class StockstanError(Exception):
    """A failure whose message says what went wrong and what to do; it needs no traceback."""


class InputError(StockstanError, ValueError):
    """A config or table that cannot be used. The message names the file, place and cause."""


class ResultsWarning(RuntimeWarning):
    """A file of a results folder was edited, and the edit is not used."""
