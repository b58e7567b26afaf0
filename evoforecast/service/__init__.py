"""Using a finished run: forecasts, their explanation, and what `inspect` shows. No Ray and no fitting."""
