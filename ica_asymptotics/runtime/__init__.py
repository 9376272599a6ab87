"""What the process shares: threads, warnings, child processes and the time limit."""
