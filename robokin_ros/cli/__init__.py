"""The `robokin` command line."""
