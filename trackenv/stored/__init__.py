"""Reading what earlier releases stored. It holds only what a sample in `tests/stored/` needs."""
