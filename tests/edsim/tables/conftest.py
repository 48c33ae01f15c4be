import openpyxl
import pytest

from edsim.tables import ReadOptions, read_table


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file, and read it."""

    def read(content, expect=(), **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, ReadOptions(**options), expect=expect)

    return read


@pytest.fixture
def column(read):
    """A table whose column `x` holds the given cells."""

    def column(*cells, separator="\t", **options):
        rows = [f'row{separator}"{cell}"\n' for cell in cells]
        return read(f"name{separator}x\n" + "".join(rows), expect=["x"], **options)

    return column


@pytest.fixture
def workbook(tmp_path):
    """Save each list of rows as the worksheet of that name."""

    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "table.xlsx")
        return tmp_path / "table.xlsx"

    return workbook
