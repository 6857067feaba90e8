"""``python -m pepv_hc``: the same as the command ``pepv-hc``."""

import sys

from pepv_hc._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
