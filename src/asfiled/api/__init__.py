"""The public objects. They stand in front of the other packages, so they alone may call `report` to show themselves."""
