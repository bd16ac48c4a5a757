"""The release number, which exports record."""

VERSION = "1.0.0"
