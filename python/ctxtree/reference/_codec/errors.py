"""The codec's one exception."""


class Unreadable(Exception):
    """The archive is damaged, foreign, or of another model. Callers see it as `CtzError`."""
