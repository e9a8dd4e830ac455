"""Where the sites of a field are: coordinates, CRS, distances and areas."""
