"""ROS plumbing with no robot in it."""
