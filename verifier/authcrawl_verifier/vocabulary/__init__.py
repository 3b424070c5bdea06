"""The words for what the core found. Nothing here decides anything."""
