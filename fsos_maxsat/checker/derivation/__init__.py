"""The `derive` node: steps that rewrite a formula, and the check of each."""
