"""Finds and proves the best plan for each number of limited-stop trips."""
