"""UML 2 XMI to a `Document`."""
