# Every parameter of robokin_node, at its default. Copy it, and pass the copy as params_file.
/**:
  ros__parameters:
    robot_file: ""            # URDF, xacro or DH file, package:// address, or bundled name
    xacro_args: ""            # "name:=value other:=value"
    robot_description: ""     # URDF text. With neither, the robot_description topic is used.
    base_link: ""             # empty: the root
    tip_link: ""              # empty: tool0, or the only leaf that moves
    tool_offset: [0.0, 0.0, 0.0]   # in tip axes; ROS wants a decimal point in all three or none
    frame_prefix: ""
    use_sim_time: false

    velocity_source: auto         # auto, message or difference
    velocity_filter_cutoff: 0.0   # Hz, on estimated velocities; 0: off
    state_timeout: 0.5            # s
    max_rate: 0.0                 # Hz; 0: answer every joint state
    use_odometry: false           # true: listen to odom, and publish ~/twist_odom

    marker_rate: 30.0             # Hz; 0: no markers
    marker_linear_scale: 1.0      # m of arrow for 1 m/s
    marker_angular_scale: 0.25    # m of arrow for 1 rad/s
    marker_link_scale: 0.5        # links' arrows, relative to the tool's
    marker_ellipsoid_scale: 0.2   # m of semi-axis for 1 m/s
