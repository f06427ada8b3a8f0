"""Whether a value that can be printed is also what its column asks for."""

from collections.abc import Mapping

from xpass._results.tray import PrintedField
from xpass._rules.dates import Ages
from xpass._rules.meaning.features import check_features
from xpass._rules.meaning.names import check_names
from xpass._rules.meaning.placeholders import check_placeholders
from xpass._rules.meaning.titles import check_title
from xpass._rules.review import Review
from xpass.records._application import rejoin

__all__ = ["check_meaning"]


def check_meaning(review: Review, printed: Mapping[str, PrintedField], ages: Ages | None) -> None:
    """Check title, names, places and features, except those that are refused already."""
    texts = {column: rejoin(field.lines) for column, field in printed.items() if field.lines}
    for column in review.refused_columns():
        texts.pop(column, None)
    if "titel" in texts:
        check_title(review, texts.pop("titel"), printed, ages)
    for column in check_placeholders(review, texts):
        del texts[column]
    check_names(review, texts)
    check_features(review, texts, ages)
