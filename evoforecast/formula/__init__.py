"""One expression form for every fitted model, its evaluator, and an emitter per language."""
