"""Search strategies as ask and tell over plain genomes. No Ray, no files, and nothing about forecasting."""
