# The velocity of each link's origin relative to the base link, from base to tip.

std_msgs/Header header                # frame_id: the base link
string[] link_names
geometry_msgs/Twist[] in_link_frame   # each in its own link's axes
geometry_msgs/Twist[] in_base_frame   # all in the base link's axes
