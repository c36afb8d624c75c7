"""Eclipse GRDECL, as Petrel and its peers export it and as people go on to edit it."""
