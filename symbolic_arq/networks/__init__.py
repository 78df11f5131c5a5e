"""Link tables, measured traces and routes."""
