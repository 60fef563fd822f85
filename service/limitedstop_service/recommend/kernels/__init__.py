"""The compiled formula that proposes lines to the search by simulation."""
