"""What a fleet of assets costs. Add `release` to any of these to run release 0.2.0 beside this checkout."""
