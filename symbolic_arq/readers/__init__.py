"""Link tables, measured traces and networks, from files."""
