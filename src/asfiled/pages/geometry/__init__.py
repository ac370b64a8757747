"""What is drawn on a PDF's page, and where: its words and its ruled lines."""
