"""What a run of a file with `agents` stores: each agent's state, and the record of the run."""
