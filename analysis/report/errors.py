"""The error for a request that no report can be made from."""


class ReportInputError(ValueError):
    """The folder is not a readable result folder, or a plot format is unknown."""
