"""How many cores this process may use."""


def available_threads() -> int:
    """Return the cores that the process may run on, or its container's CPU quota if that is less."""
    import joblib  # it takes a tenth of a second, which a caller that names its threads is spared

    return joblib.cpu_count()
