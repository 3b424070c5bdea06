"""`authcrawl fsck`: recomputing a store from its pages, naming what differs, and mending it."""
