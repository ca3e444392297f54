import pytest

from listener.config import textfiles
from listener.config.textfiles import read_rows, read_table, read_text, spreadsheet_safe
from listener.errors import ListenerError

TEXT = "name,unit\nMuñoz,Engine 7\nO\u2019Brien,Truck 2\n"


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_text_reads_the_same_however_it_was_saved(save, encoding, ending):
    assert read_text(save(TEXT.replace("\n", ending).encode(encoding))) == TEXT


@pytest.mark.parametrize(
    "names", ["Søren;Côté;Chief\u2019s car;Fire \u2013 North;90°", "JOSÉ PEÑA", "Conceição", "é"]
)
def test_names_as_excel_saves_them_are_read_rightly(save, names):
    assert read_text(save(f"7001;{names}\r\n".encode("cp1252"))) == f"7001;{names}\n"


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("mac_roman", "José;Peña;Müller"),
        ("cp850", "José;Peña"),
        ("cp1250", "Wałęsa;Łódź"),
        ("cp1251", "Иванов"),
        ("cp1253", "Παπαδόπουλος"),
        ("shift_jis", "田中;ポンプ車"),
        ("gbk", "消防一队"),
    ],
)
def test_a_rarer_code_page_is_told_to_be_saved_as_utf_8(save, encoding, names):
    with pytest.raises(ListenerError, match="Save it as UTF-8"):
        read_text(save(f"id;name\r\n7000;Engine 1\r\n7001;{names}\r\n".encode(encoding)))


@pytest.mark.parametrize(
    "content",
    [
        'name,note\nDiaz,"down, lost"\n',
        "name;note\nDiaz;down, lost\n",
        "name\tnote\nDiaz\tdown, lost",
        "sep=;\nname;note\nDiaz;down, lost\n",
        'Roster, May\n\n Name ,NOTE,,\n,,,\n Diaz\xa0, "down, lost" ,,\n Name ,NOTE,,\n\x1a',
        'note,Surname\n"down, lost",Diaz\n',
    ],
)
def test_tables_read_the_same_however_they_were_saved(save, content):
    records = read_table(save(content), ["name"], {"surname": "name"})
    assert [dict(each.cells) for each in records] == [{"name": "Diaz", "note": "down, lost"}]


def test_rows_without_a_header_keep_their_line_numbers(save):
    rows = read_rows(save("101;Engine 1, officer\n\n102;Engine 2\n"))
    assert [(row.line, row.cells) for row in rows] == [
        (1, ("101", "Engine 1, officer")),
        (3, ("102", "Engine 2")),
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("unit,note\n1,2\n", "no column named 'name'"),
        ("name,Name\na,b\n", "two columns mean 'name'"),
        ("name,note\na,down, lost\n", "line 2: more cells"),
        ('name,note\na,"down\nb,lost\n', "line 2: .*quotation mark"),
        (b"PK\x03\x04rest", "Save it as CSV"),
        (rb"{\rtf1\ansi name}", "Save it as CSV"),
        ("<?xml version='1.0'?><Workbook/>", "web page or XML"),
        (b"RIFF\x00\x01\x02WAVEfmt data", "not text"),
        ("name\nMuñoz Peña\n".encode() + b"\xe9", "Save it as UTF-8"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(save, content, cause):
    with pytest.raises(ListenerError, match=cause):
        read_table(save(content), ["name"])


def test_missing_and_oversized_files_are_refused(save, tmp_path, monkeypatch):
    with pytest.raises(ListenerError, match=r"absent\.csv"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(ListenerError, match="folder"):
        read_text(tmp_path)
    monkeypatch.setattr(textfiles, "MAX_TEXT_MB", 1)
    with pytest.raises(ListenerError, match="larger than 1 MB"):
        read_text(save("x" * (2**20 + 1)))


def test_formulas_are_written_as_text():
    for text in ("=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t1"):
        assert spreadsheet_safe(text) == f"'{text}"
    assert spreadsheet_safe("Engine 5 = out") == "Engine 5 = out"
