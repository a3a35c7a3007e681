"""A twist or a pose target in, commands out, in plain Python with time passed in."""
