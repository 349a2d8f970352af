"""The `netlqr` command, and the executables that the launch file starts."""
