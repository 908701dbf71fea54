"""Sentences, tables, figures and exports. Nothing is solved here, but the wind's tables fit its errors."""
