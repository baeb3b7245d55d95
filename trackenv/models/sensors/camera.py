"""A camera that sees which way the target faces, as in the paper's second simulation."""

CHANNELS = ("range", "bearing", "heading")
