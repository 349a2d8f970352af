"""The paper's agents on a plant of the user's, in the user's own loop."""
