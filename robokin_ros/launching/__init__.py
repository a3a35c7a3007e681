"""The code behind the launch files, the demo, and the program that starts RViz."""
