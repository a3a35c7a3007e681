"""What the launch files share, the demo, and the RViz starter."""
