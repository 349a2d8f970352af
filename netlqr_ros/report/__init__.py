"""`netlqr report`: a run folder as one page of HTML."""
