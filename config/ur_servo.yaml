# robokin_servo for the Universal Robots driver's forward_velocity_controller. For its other
# controllers, pass output:=position or output:=trajectory.
/**:
  ros__parameters:
    base_link: base_link
    tip_link: tool0
    # The controller's order. The servo checks it; leave it out to take the controller's own.
    joints:
      - shoulder_pan_joint
      - shoulder_lift_joint
      - elbow_joint
      - wrist_1_joint
      - wrist_2_joint
      - wrist_3_joint
    rate: 250.0                   # Hz
    command_timeout: 0.1          # s
    state_timeout: 0.1            # s
    max_joint_velocity: 1.0       # rad/s
    max_joint_acceleration: 10.0  # rad/s^2
    path_gain: 8.0                # 1/s; 0: no correction
    path_tolerance: 0.02          # m
    angle_tolerance: 0.1          # rad
    max_following_error: 0.15     # rad; 0: no check that the arm follows, and no tolerances
