"""Networks, contacts and tables in; results out."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mesa_behavior.files.atomic import atomic_path, check_writable
    from mesa_behavior.files.contact_lists import ContactList, contacts_from_frame, read_contacts
    from mesa_behavior.files.networks import describe_network, read_graph, read_network
    from mesa_behavior.files.reading import read_table
    from mesa_behavior.files.table import Table
    from mesa_behavior.files.writing import TABLE_SUFFIXES, table_text, write_table

__all__ = [
    "TABLE_SUFFIXES",
    "ContactList",
    "Table",
    "atomic_path",
    "check_writable",
    "contacts_from_frame",
    "describe_network",
    "read_contacts",
    "read_graph",
    "read_network",
    "read_table",
    "table_text",
    "write_table",
]

# The readers need Arrow and numba, which take a second to import, so names load on first use.
_MODULES = {
    "atomic": ("atomic_path", "check_writable"),
    "contact_lists": ("ContactList", "contacts_from_frame", "read_contacts"),
    "networks": ("describe_network", "read_graph", "read_network"),
    "reading": ("read_table",),
    "table": ("Table",),
    "writing": ("TABLE_SUFFIXES", "table_text", "write_table"),
}

if not TYPE_CHECKING:  # or mypy would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
