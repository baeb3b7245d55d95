"""What a body, a sensor and a crowd model share: names, pickles, compiling and checks."""
