"""Programs for maintaining the project. None is installed."""
