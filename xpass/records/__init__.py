"""Frozen records of what is ordered and answered. They do not know how XML spells it."""

from xpass.records._application import Application, Image, SystemInfo
from xpass.records._codes import (
    ImageFormat,
    Packaging,
    Product,
    Reason,
    Remark,
    ReplyType,
    Sex,
    Whereabouts,
)
from xpass.records._identifiers import check_digit, order_number, serial_number
from xpass.records._messages import (
    Complaint,
    ComplaintReply,
    Decision,
    Fault,
    FaultyDocument,
    Header,
    Order,
    OrderReply,
    RejectedDocument,
    Reply,
    RoutingLabel,
)
from xpass.records._quality import (
    Component,
    Equipment,
    LegacyEquipment,
    QualityInfo,
    Rating,
    Score,
)

__all__ = [
    "Application",
    "Complaint",
    "ComplaintReply",
    "Component",
    "Decision",
    "Equipment",
    "Fault",
    "FaultyDocument",
    "Header",
    "Image",
    "ImageFormat",
    "LegacyEquipment",
    "Order",
    "OrderReply",
    "Packaging",
    "Product",
    "QualityInfo",
    "Rating",
    "Reason",
    "RejectedDocument",
    "Remark",
    "Reply",
    "ReplyType",
    "RoutingLabel",
    "Score",
    "Sex",
    "SystemInfo",
    "Whereabouts",
    "check_digit",
    "order_number",
    "serial_number",
]
