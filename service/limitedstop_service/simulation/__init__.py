"""One simulation of a schedule: riders and buses with chance in them."""
