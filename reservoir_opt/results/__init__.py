"""What a plan gives: its forecast, its series over time, its risk, and cautions about it."""
