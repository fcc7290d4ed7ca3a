"""The package's version, and the versions of what it stores."""

VERSION = "0.2.0"
STORE_FORMAT = 2
RELEASE_FORMAT = 2
