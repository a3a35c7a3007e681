# Maps joint rates to the twist (vx, vy, vz, wx, wy, wz) of the tool point relative to base_link.

std_msgs/Header header      # frame_id: the axes
string base_link
string tip_link
string[] joint_names        # the columns
float64[] data              # 6 x n, row-major
float64[] singular_values   # min(6, n) of them, largest first
float64 manipulability      # their product; 0 where there is no joint
float64 condition_number    # largest over smallest, capped at 1e16
