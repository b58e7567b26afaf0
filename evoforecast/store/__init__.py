"""The run folder: settings, data, checkpoints and results. Nothing in it is ever executed on opening."""
