"""One hour's dispatch, redispatch and front."""
