from lifting_fixtures import checked, values_of  # noqa: F401
