"""The agent of a real room: the `model` critic and the `natural` actor, made to run all year."""
