"""Pictures of the field: from above, and in section."""
