"""A table in a file."""

from typing import Literal

from pydantic import Field, field_validator

from riskrun import DataPath, Files, TableFile, TableSource, invalid

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class File(TableSource):
    """A table in a file: CSV or TSV (also zipped or gzipped), xlsx, xls, ods or Parquet.

    The format, encoding, delimiter, header, decimal mark and dates are detected. Give the other
    keys only when a message asks for one. `riskrun inspect` shows how a file is read.
    """

    type: Literal["file"] = "file"
    path: DataPath = Field(description="The file. In a history, `{name}` means one per series.")
    sheet: str | None = Field(
        None, description="The sheet of a workbook, or the file in a zip, where several would do."
    )
    encoding: str | None = Field(None, description="The text's encoding, such as `cp1250`.")
    delimiter: str | None = Field(
        None, description="The character between the cells, or `tab` or `space`."
    )

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise invalid(f"'{name}' is not an encoding; write one like utf-8 or cp1252") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _check_delimiter(cls, written: str | None) -> str | None:
        if written is None:
            return None
        mark = _DELIMITER_NAMES.get(written.lower(), written)
        if len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0':
            raise invalid(f"'{written}' is not a delimiter; write one character like ';', or tab")
        return mark

    def stored(self, files: Files) -> TableFile:
        return TableFile(str(self.path), self.sheet, self.encoding, self.delimiter)
