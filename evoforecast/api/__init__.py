"""The Python API. `evoforecast` itself exports its verbs, and the command line calls the same ones."""
