"""A read-only web page of the running rigs, served by a process of its own."""
