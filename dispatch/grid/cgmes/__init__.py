"""CGMES 2.4.15 and 3.0: a set of CIM/XML files."""
