# For diagnostic_aggregator, which rqt_robot_monitor reads. Merge it into your own file, or run
#   ros2 run diagnostic_aggregator aggregator_node --ros-args --params-file THIS_FILE
/**:
  ros__parameters:
    analyzers:
      robokin:
        type: diagnostic_aggregator/GenericAnalyzer
        path: Kinematics
        # A status has its node's full name, so `startswith: [robokin]` would not match.
        # Add the names that you gave with node_name.
        regex: [".*/robokin(_servo)?"]
        # A slash in a name becomes a space. This takes away the first.
        remove_prefix: ["/"]
