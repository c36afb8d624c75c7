"""What the rows of the wells table say of each well."""
