"""Files and pipes as bytes, whole lines or binary records."""
