# What the servo is doing, and why.

string WAITING="waiting"    # no motion is asked for
string MOVING="moving"      # it does what is asked
string LIMITED="limited"    # a limit, a singularity, an obstacle or a slow arm slows or holds it
string STOPPING="stopping"  # it is bringing the arm to rest
string PAUSED="paused"      # it ignores commands, and leaves the controller to others
string FAULT="fault"        # it has stopped the arm because something is wrong

std_msgs/Header header  # stamp: when the servo published this
string state            # one of the constants above
string message          # the reason, in words
