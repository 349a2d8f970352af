<!-- Six carts on a track between two walls, joined by springs. In m, kg and N. -->
<mujoco model="carts">
  <option timestep="0.005" integrator="implicitfast"/>
  <default>
    <joint type="slide" axis="1 0 0" damping="0.15"/>
    <geom type="box" size="0.1 0.06 0.05" contype="0" conaffinity="0"/>
    <tendon width="0.005"/>
  </default>
  <worldbody>
    <light pos="2 -2 3"/>
    <site name="left" pos="0 0 0.06"/>
    <site name="right" pos="4.2 0 0.06"/>
    <body name="cart0" pos="0.6 0 0.06">
      <joint name="cart0"/>
      <geom mass="0.7"/>
      <site name="cart0"/>
    </body>
    <body name="cart1" pos="1.2 0 0.06">
      <joint name="cart1"/>
      <geom mass="1.0"/>
      <site name="cart1"/>
    </body>
    <body name="cart2" pos="1.8 0 0.06">
      <joint name="cart2"/>
      <geom mass="0.6"/>
      <site name="cart2"/>
    </body>
    <body name="cart3" pos="2.4 0 0.06">
      <joint name="cart3"/>
      <geom mass="0.9"/>
      <site name="cart3"/>
    </body>
    <body name="cart4" pos="3 0 0.06">
      <joint name="cart4"/>
      <geom mass="0.8"/>
      <site name="cart4"/>
    </body>
    <body name="cart5" pos="3.6 0 0.06">
      <joint name="cart5"/>
      <geom mass="1.1"/>
      <site name="cart5"/>
    </body>
  </worldbody>
  <tendon>
    <spatial stiffness="20"><site site="left"/><site site="cart0"/></spatial>
    <spatial stiffness="26"><site site="cart0"/><site site="cart1"/></spatial>
    <spatial stiffness="18"><site site="cart1"/><site site="cart2"/></spatial>
    <spatial stiffness="24"><site site="cart2"/><site site="cart3"/></spatial>
    <spatial stiffness="20"><site site="cart3"/><site site="cart4"/></spatial>
    <spatial stiffness="28"><site site="cart4"/><site site="cart5"/></spatial>
    <spatial stiffness="22"><site site="cart5"/><site site="right"/></spatial>
  </tendon>
  <actuator>
    <motor joint="cart0"/>
    <motor joint="cart1"/>
    <motor joint="cart2"/>
    <motor joint="cart3"/>
    <motor joint="cart4"/>
    <motor joint="cart5"/>
  </actuator>
</mujoco>
