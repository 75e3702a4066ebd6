import signal

from hypothesis import HealthCheck, Phase, settings

# A shell's background job ignores Ctrl-C, and so would every command that the tests send it to.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The first example may compile kernels, so none has a deadline. Shrinking a search over orbits
# takes minutes and explains nothing, so it is left out.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")
