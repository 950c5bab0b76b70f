"""Finding lines of any size on a scan, whichever way it lies."""
