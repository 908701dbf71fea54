"""A fleet in the CSV layout of RTS-GMLC, which Prescient and Sienna also read, turned into a study."""
