"""METHOD_MIP: the model and the method of the paper, on python-mip."""
