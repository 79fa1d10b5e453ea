"""One small record, and writers of the formats that labs keep records in."""

import h5py
import numpy as np
import openpyxl

T = np.arange(12) / 4
X = np.array([1.5, -2.25, 3, 0.125, -1, 7.5, 2, -0.5, 1200.5, 4, -3.75, 6])
F = np.arange(12) * 1.5 - 4
ROWS = np.column_stack([T, X, F]).tolist()


def text(rows=ROWS, separator=",", decimal="."):
    lines = (separator.join(str(cell).replace(".", decimal) for cell in row) for row in rows)
    return "\n".join(lines) + "\n"


def is_the_record(record):
    return np.array_equal([record.t, record.x, record.force], [T, X, F])


def write_xlsx(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        # Text that starts with = stays text, as when it is typed after an apostrophe.
        for cell in (cell for row in sheet for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    book.save(path)


def cell_array(*items):
    cells = np.empty(len(items), dtype=object)
    cells[:] = items
    return cells


def write_mat73(path, variables):
    """As MATLAB does it: transposed arrays, a group for a struct, references for a list."""

    def write(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                write(node, field, inner)
        elif isinstance(value, list):
            store = group.file.require_group("#refs#")
            cells = [[write(store, f"r{len(store)}", inner).ref for inner in value]]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        elif isinstance(value, str):
            codes = np.array([[ord(char)] for char in value], dtype="u2")
            node, kind = group.create_dataset(name, data=codes), "char"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def lvm(segments, separator="\t", decimal=".", timed=True):
    """LabVIEW's text format, with a head for each segment of rows."""
    rows = [
        ["LabVIEW Measurement", ""],
        ["Writer_Version", 2],
        ["Separator", "Tab" if separator == "\t" else "Comma"],
        ["Decimal_Separator", "."],
        ["X_Columns", "One" if timed else "No"],
        ["Date", "2024/03/04"],
        ["Time", "10:15:00.25"],
        ["***End_of_Header***", ""],
    ]
    for segment in segments:
        rows += [
            ["", ""],
            ["Channels", 2, "", ""],
            ["Samples", len(segment), len(segment), ""],
            ["Date", "2024/03/04", "2024/03/04", ""],
            ["Time", "10:15:00.25", "10:15:00.25", ""],
            ["Y_Unit_Label", "mm", "Newtons", ""],
            ["X_Dimension", "Time", "Time", ""],
            ["X0", segment[0][0], segment[0][0], ""],
            ["Delta_X", 0.25, 0.25, ""],
            ["***End_of_Header***", "", "", ""],
            ["X_Value", "Position", "Force", "Comment"],
            *([t if timed else "", *values] for t, *values in segment),
        ]
    return text(rows, separator, decimal)
