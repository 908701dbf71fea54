"""Studies: fuels, plants and farms on a grid, and the file that describes them."""
