"""Find the well controls that maximize a waterflood's net present value."""
