"""What a regulatory filing says of each project and each assumption."""
