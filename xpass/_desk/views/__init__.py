"""One module for each part of the day's work."""

from xpass._desk.views import (
    applications,
    batches,
    counter,
    replacing,
    replies,
    signing,
    tracking,
)

BLUEPRINTS = tuple(
    module.pages
    for module in (tracking, replies, counter, batches, applications, signing, replacing)
)
