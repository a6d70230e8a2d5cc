"""What every model is: its contract, its queries, and the planner that picks a route."""
