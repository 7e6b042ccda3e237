"""What the benchmarks run with this checkout and with release 0.1.0, through the public interface alone."""
