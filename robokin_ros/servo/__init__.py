"""A twist in, commands out, in plain Python with time passed in."""
