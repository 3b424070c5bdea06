"""`authcrawl fsck`: recomputing a store from its pages, and naming what differs."""
