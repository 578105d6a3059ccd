"""What to say when an optional library is missing."""


def missing_extra(need: str, extra: str) -> ImportError:
    """`need` says what needs which library."""
    return ImportError(
        f"{need}: install ctxtree with its '{extra}' extra, as in pip install \".[{extra}]\""
    )
