"""Second opinions on a dispatch, from pandapower."""
