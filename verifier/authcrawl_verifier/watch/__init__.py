"""What `watch` reads and writes: its policy file, its progress, and the notices that wait to be sent."""
