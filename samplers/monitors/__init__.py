"""What watches a chain as it runs. No monitor changes a draw."""
