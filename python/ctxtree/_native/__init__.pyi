__version__: str
"""The version of the package."""
