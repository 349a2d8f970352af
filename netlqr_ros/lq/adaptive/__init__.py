"""The paper's agents on a plant that nobody has a model of. docs/theory/real-plants.md has the
equations. Start reading at `agents.py` for a step, and at `iteration.py` for a round."""
