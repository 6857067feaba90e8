"""A stand-in for juliapkg. It installs nothing."""

from stand_in_control import fault


def resolve(force=False, dry_run=False):
    assert dry_run, "only juliacall may start an installation"
    return fault() not in ("first use", "no network", "silent network")
