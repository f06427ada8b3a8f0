"""``python -m xpass``."""

from xpass._cli import main

main()
