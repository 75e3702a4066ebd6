"""Where runs go: locking, publishing, and dated series."""
