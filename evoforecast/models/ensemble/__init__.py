"""Ensembles of if-statements over component forecasts: the published designs, and our corrective one."""
