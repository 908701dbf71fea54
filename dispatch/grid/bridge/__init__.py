"""Between a pandapower network and a `Grid`, in both directions."""
