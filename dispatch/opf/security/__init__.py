"""States after an outage: the power flow straight after, the minutes needed, and the secure dispatch."""
