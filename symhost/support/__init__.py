"""What every layer shares: errors, limits, time budgets, results and file output."""
