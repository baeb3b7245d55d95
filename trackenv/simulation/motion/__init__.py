"""Generated target motion. Paths grow as they are needed, on any map."""
