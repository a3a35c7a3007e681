<?xml version="1.0"?>
<!-- A made-up arm with six joints and a gripper. The guides use it in place of your own. -->
<robot name="sample_arm">
  <material name="grey"><color rgba="0.7 0.7 0.7 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.08" length="0.1"/></geometry>
      <material name="grey"/>
    </visual>
  </link>

  <joint name="waist" type="revolute">
    <parent link="base_link"/>
    <child link="column"/>
    <origin xyz="0 0 0.1"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.0" upper="3.0" velocity="2.0" effort="50"/>
  </joint>
  <link name="column">
    <visual>
      <origin xyz="0 0 0.075"/>
      <geometry><cylinder radius="0.05" length="0.15"/></geometry>
      <material name="grey"/>
    </visual>
  </link>

  <joint name="shoulder" type="revolute">
    <parent link="column"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.15"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.0" upper="2.0" velocity="2.0" effort="50"/>
  </joint>
  <link name="upper_arm">
    <visual>
      <origin xyz="0 0 0.175"/>
      <geometry><cylinder radius="0.04" length="0.35"/></geometry>
      <material name="grey"/>
    </visual>
  </link>

  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0 0.35"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="2.6" velocity="2.0" effort="50"/>
  </joint>
  <link name="forearm">
    <visual>
      <origin xyz="0 0 0.075"/>
      <geometry><cylinder radius="0.035" length="0.15"/></geometry>
      <material name="grey"/>
    </visual>
  </link>

  <joint name="wrist_roll" type="revolute">
    <parent link="forearm"/>
    <child link="wrist"/>
    <origin xyz="0 0 0.15"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.0" upper="3.0" velocity="2.0" effort="50"/>
  </joint>
  <link name="wrist">
    <visual>
      <origin xyz="0 0 0.075"/>
      <geometry><cylinder radius="0.03" length="0.15"/></geometry>
      <material name="grey"/>
    </visual>
  </link>

  <joint name="wrist_pitch" type="revolute">
    <parent link="wrist"/>
    <child link="hand"/>
    <origin xyz="0 0 0.15"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.0" upper="2.0" velocity="2.0" effort="50"/>
  </joint>
  <link name="hand">
    <visual>
      <origin xyz="0 0 0.03"/>
      <geometry><cylinder radius="0.025" length="0.06"/></geometry>
      <material name="grey"/>
    </visual>
  </link>

  <joint name="flange_roll" type="revolute">
    <parent link="hand"/>
    <child link="flange"/>
    <origin xyz="0 0 0.06"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.0" upper="3.0" velocity="2.0" effort="50"/>
  </joint>
  <link name="flange">
    <visual>
      <origin xyz="0 0 0.01"/>
      <geometry><cylinder radius="0.04" length="0.02"/></geometry>
      <material name="grey"/>
    </visual>
  </link>

  <joint name="left_slide" type="prismatic">
    <parent link="flange"/>
    <child link="left_finger"/>
    <origin xyz="0 0.005 0.045"/>
    <axis xyz="0 1 0"/>
    <limit lower="0" upper="0.03" velocity="0.1" effort="20"/>
  </joint>
  <link name="left_finger">
    <visual>
      <geometry><box size="0.02 0.01 0.05"/></geometry>
      <material name="grey"/>
    </visual>
  </link>

  <joint name="right_slide" type="prismatic">
    <parent link="flange"/>
    <child link="right_finger"/>
    <origin xyz="0 -0.005 0.045"/>
    <axis xyz="0 -1 0"/>
    <limit lower="0" upper="0.03" velocity="0.1" effort="20"/>
  </joint>
  <link name="right_finger">
    <visual>
      <geometry><box size="0.02 0.01 0.05"/></geometry>
      <material name="grey"/>
    </visual>
  </link>
</robot>
