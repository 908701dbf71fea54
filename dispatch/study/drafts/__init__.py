"""Unfinished studies, as the editor changes and reviews them."""
