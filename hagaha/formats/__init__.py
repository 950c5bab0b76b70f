"""Reading and writing pages. lxml is imported only when a file needs it, so text runs start at once."""

from hagaha.formats.inputs import read_pages
from hagaha.formats.jsonpage import page_from_dict, page_to_dict
from hagaha.formats.reading import read_page
from hagaha.formats.report import render_report
from hagaha.formats.writing import FORMATS, default_format, output_path, render, write_page

__all__ = [
    "FORMATS",
    "default_format",
    "output_path",
    "page_from_dict",
    "page_to_dict",
    "read_page",
    "read_pages",
    "render",
    "render_report",
    "write_page",
]
