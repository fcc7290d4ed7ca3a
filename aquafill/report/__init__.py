"""The release's report page."""
