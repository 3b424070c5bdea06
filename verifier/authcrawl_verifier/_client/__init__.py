"""Everything around the checking core that touches the network, the disk or the clock."""
