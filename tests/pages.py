"""Small PDFs and workbooks for the tests of `import` and `verify --against`."""

import xlsxwriter


def pdf(path, *pages):
    """Each page is a list of lines, or None for a picture that fills it. A tab in a line moves to the next column."""
    objects = ["<< /Type /Catalog /Pages 2 0 R >>", "", "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>"]
    picture = "/Subtype /Image /Width 1 /Height 1 /ColorSpace /DeviceGray /BitsPerComponent 8"
    objects.append(f"<< {picture} /Length 1 >>\nstream\nx\nendstream")
    for lines in pages:
        drawn = "q 612 0 0 792 0 0 cm /Scan Do Q " * (lines is None or None in lines) + " ".join(
            f"BT /F 9 Tf {40 + 90 * column} {760 - 12 * row} Td <{cell.encode('ascii').hex()}> Tj ET"
            for row, line in enumerate(filter(None, lines or []))
            for column, cell in enumerate(line.split("\t"))
        )
        objects.append(f"<< /Length {len(drawn)} >>\nstream\n{drawn}\nendstream")
        resources = "/Resources << /Font << /F 3 0 R >> /XObject << /Scan 4 0 R >> >>"
        objects.append(
            f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] {resources} /Contents {len(objects)} 0 R >>"
        )
    kids = " ".join(f"{6 + 2 * at} 0 R" for at in range(len(pages)))
    objects[1] = f"<< /Type /Pages /Kids [{kids}] /Count {len(pages)} >>"
    text, index = "%PDF-1.4\n", "0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        index += f"{len(text):010} 00000 n \n"
        text += f"{number} 0 obj\n{body}\nendobj\n"
    size = len(objects) + 1
    text += f"xref\n0 {size}\n{index}trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{len(text)}\n%%EOF"
    path.write_bytes(text.encode("ascii"))
    return path


def workbook(path, rows, finish=lambda sheet, book: None):
    """A cell is a value, or a value with its number format."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Page")
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                value, style = cell if isinstance(cell, tuple) else (cell, "General")
                sheet.write(row, column, value, book.add_format({"num_format": style}))
        finish(sheet, book)
    return path
