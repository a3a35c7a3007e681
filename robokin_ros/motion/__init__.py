"""Joint-state tracking, the servo law, the simulated arm and the scene. No ROS."""
