"""One reader for each format of map."""
