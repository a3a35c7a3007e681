"""The robot model (links, joints and limits), its URDF, xacro and DH readers, and its writer."""
