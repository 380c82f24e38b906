"""The pages of the console. `gui.window.VIEWS` lists them."""
