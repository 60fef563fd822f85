"""`limitedstop web`: a planner's page, and the small server behind it. It is no part of the API."""
