"""``python -m zfunc``."""

import sys

from zfunc.commands.parser import main

if __name__ == "__main__":
    sys.exit(main())
