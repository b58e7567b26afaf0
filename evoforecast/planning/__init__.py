"""Turn a load forecast and prices into a schedule for a battery, or for household appliances."""
