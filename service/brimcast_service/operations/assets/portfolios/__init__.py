"""What a sum of assets is made of, and whether its members can be added."""
