"""ROS plumbing that knows nothing of robots: spin loop, serialisation, QoS and parameters."""
