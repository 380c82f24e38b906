"""Forms over the text of a rig or plan file. Each is made from the declaration of its keys."""
