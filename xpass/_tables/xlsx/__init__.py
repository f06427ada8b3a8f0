"""Reads XLSX workbooks. It is loaded on first use, because it needs lxml and openpyxl."""
