"""The operator's questions: the front, the redispatch, the risk."""
