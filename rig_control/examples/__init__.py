"""Rig and plan files that ship with the program."""
