<library path=".">
  <class name="Dashboard" type="netlqr_ros.gui.plugin.DashboardPlugin" base_class_type="rqt_gui_py::Plugin">
    <description>The floor plan, learning curve and controls of a netlqr_ros building.</description>
    <qtgui>
      <group>
        <label>Visualization</label>
        <icon type="theme">folder</icon>
        <statustip>Plugins related to visualization.</statustip>
      </group>
      <label>netlqr Dashboard</label>
      <icon type="theme">go-home</icon>
      <statustip>Watch the rooms of a building learn, and change their set-points and modes.</statustip>
    </qtgui>
  </class>
</library>
