"""Text, numbers, dates, units, tables and maps as users save them. None knows a case."""
