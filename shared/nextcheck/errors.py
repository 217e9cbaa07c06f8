"""The one kind of error that is the user's to mend."""

OUT_OF_MEMORY = "there is not enough memory; free some, or split the file into smaller ones"


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cure; commands print it and exit with status 2."""


class InputWarning(UserWarning):
    """Input that could be used, but not as it was meant. Commands print the message on standard error."""
