"""What a device implements for the model, the evaluator and the checker."""
