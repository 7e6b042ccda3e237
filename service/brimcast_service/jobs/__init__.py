"""Running jobs: the kinds, the worker loop, and the two ways of driving it (threads, or Celery)."""
