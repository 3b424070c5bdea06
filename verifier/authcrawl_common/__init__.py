"""What the three programs share that touches the terminal, the disk or the network. All of it is private."""
