"""Networks, contacts and tables in; results out."""

from typing import TYPE_CHECKING

from mesa_behavior.lazy import on_first_use

if TYPE_CHECKING:
    from mesa_behavior.files.atomic import atomic_path as atomic_path
    from mesa_behavior.files.atomic import check_writable as check_writable
    from mesa_behavior.files.contact_lists import ContactList as ContactList
    from mesa_behavior.files.contact_lists import contacts_from_frame as contacts_from_frame
    from mesa_behavior.files.contact_lists import read_contacts as read_contacts
    from mesa_behavior.files.networks import describe_network as describe_network
    from mesa_behavior.files.networks import read_graph as read_graph
    from mesa_behavior.files.networks import read_network as read_network
    from mesa_behavior.files.reading import read_table as read_table
    from mesa_behavior.files.table import Table as Table
    from mesa_behavior.files.writing import TABLE_SUFFIXES as TABLE_SUFFIXES
    from mesa_behavior.files.writing import table_text as table_text
    from mesa_behavior.files.writing import write_table as write_table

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
    __getattr__ = on_first_use(__name__, _MODULES)
