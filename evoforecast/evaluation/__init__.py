"""How good a forecast is, how sure, and why it came out as it did."""
