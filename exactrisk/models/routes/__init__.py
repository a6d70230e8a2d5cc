"""The ways to compute a model that has no formulas of its own. `order.py` lists them."""
