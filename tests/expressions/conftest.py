from lifting_fixtures import checked  # noqa: F401
