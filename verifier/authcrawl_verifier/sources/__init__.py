"""Where replies come from, and what the auditor brings. The core checks every reply, whatever its source."""
