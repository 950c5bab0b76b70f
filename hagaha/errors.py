"""The errors that users see. Each message is one line that names the file and the cause."""

from collections.abc import Callable


class HagahaError(Exception):
    """Base of every error that the command line and the service show as a plain message."""


class InputError(HagahaError):
    """A page, corpus file or archive cannot be read."""


class UnsafeInputError(InputError):
    """An input is refused because reading it could do harm, not because it is damaged."""


class LimitError(UnsafeInputError):
    """An input is over a stated limit."""


class StoredFormatError(HagahaError):
    """An index, profile or other stored file is missing, damaged or from a newer release."""


class ModelError(HagahaError):
    """A recogniser or language model is missing, or is not what it should be."""


class DownloadError(HagahaError):
    """A download failed, or did not match its checksum."""


class OutputError(HagahaError):
    """A result cannot be written."""


OnError = Callable[[HagahaError], None]
"""Takes the failure of one page or file, so that the others can go on."""


def stop(error: HagahaError) -> None:
    raise error
