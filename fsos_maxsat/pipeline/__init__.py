"""The loops that bound, round and branch, with their budgets and progress events."""
