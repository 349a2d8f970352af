"""The paper's agents on a plant of the user's: from arguments, or from a file with `agents`."""
