"""The nodes of a `paper` or `linear` plant, whose rooms run Algorithm 3."""
