import gzip
import tracemalloc

import pytest

from tam_pipeline.errors import InvalidInput, TooLarge
from tam_pipeline.market.limits import Limits

CLEAN = "id,effort\n007,1.5\n1E5,2\ncafé,0.125\n"
WORKERS = [
    {"id": "007", "effort": 1.5},
    {"id": "1E5", "effort": 2},
    {"id": "café", "effort": 0.125},
]

AS_SAVED = {
    "clean": CLEAN,
    "UTF-8 with a mark": CLEAN.encode("utf-8-sig"),
    "two marks": ("\ufeff" + CLEAN).encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line ending": CLEAN.rstrip(),
    "a DOS end of file": CLEAN + "\x1a",
    "a code fence": f"```csv\n{CLEAN}```\n",
    "Markdown": "| id | effort |\n|:--|---:|\n| 007 | 1.5 |\n| 1E5 | 2 |\n| café | 0.125 |\n",
    "a delimiter after every row": "id,effort,note\n007,1.5,a,\n1E5,2,b,\ncafé,0.125,c,\n",
    "a delimiter after one row": CLEAN.replace("1E5,2", "1E5,2,"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "a sep line": "sep=:\r\n" + CLEAN.replace(",", ":"),
    "title rows": "Roster; week 2, draft\nID,17\n\n" + CLEAN.replace("id,effort", "id,effort,x"),
    "empty rows and columns": ",,,,\n,id,,effort,\n,007,,1.5,\n\n,,,,\n,1E5,,2,\n,café,,0.125,\n\n",
    "header case and spaces": CLEAN.replace("id,effort", " ID ,Effort\u00a0"),
    "padded cells": 'id , effort\n "007" , 1.5\n1E5\u200b,\t2\n\u00a0café,"0.125"  \n',
    "ids kept as text": CLEAN.replace("007", '="007"'),
    "an index column": ",id,effort\n0,007,1.5\n1,1E5,2\n2,café,0.125\n",
    "a note of two lines": 'id,note,effort\n007,"a ""b"" ,\nc",1.5\n1E5,,2\ncafé,5" tall,0.125\n',
}


@pytest.mark.parametrize("content", AS_SAVED.values(), ids=AS_SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(folder, content):
    assert folder.csv(workers=content) == {"workers": WORKERS}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "workers.csv: the table of workers is empty"),
        ("room,town\na,b\n", "which column is the worker's id. 'room'"),
        ("id,effort,Effort\n", "several columns are headed 'effort'"),
        ("id,capcity\n", "column B: is 'capcity' a slip for capacity"),
        ("id,Capacity (hours)\n", "a slip for capacity"),
        ("id,location\n", "a slip for location.lat and location.lon"),
        ("id,atributes.age\n", "a slip for attributes.NAME"),
        ("id,effort\na,1,5\n", "row 2, column C: this value is under no heading"),
        ("id,effort,note\na,1,\nb,1,5,\n", "row 3: more cells than the header"),
        ("id,effort,capacity\na,1,\nb,1,5,\n", "row 3: more cells than the header"),
        (",id,effort,capacity\n0,a,1,\n1,b,1,5,\n", "row 3: more cells than the header"),
        ("id,effort,capacity\na,1,,\nb,1,5,,\n", "row 3: more cells than the header"),
        ("id,attributes.speaks,note\na,hu,\nb,hu,en,\n", "row 3: more cells than the header"),
        ("id\na\nb\n(2 rows)\n", "row 4: this row looks like a row of totals"),
        ("id,effort\n,1\n", "row 2: this row has no id"),
        ("id\n#N/A\n", r"row 2, column A \(id\): .* spreadsheet error #N/A"),
        ('id,note\na,"open\nb,\n', "row 2: a quote is not closed"),
        ('id,note\na,"open\nb,"x"\n', "row 2: a quote is not closed"),
        ("id\na\nid\nb\n", "row 3: this row looks like a further header"),
        ("id,effort\na,1\nb,2\nTotal,3\n", "row 4: this row looks like a row of totals"),
        ("a,1\nid,effort\nz,2\n", "row 1: this looks like data, but the header is below it"),
        ("id\n髙橋あ\n".encode("cp932") + b"\x81\x40", "neither Unicode nor windows-1252"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"x" * 40, "this is not a table: give CSV"),
        (b"\xff\xd8\xff\xe0\0\x10JFIF\0\x01\x81\x8d", "this is not a table: give CSV"),
        ("id\na\n".encode("utf-16-le"), "needs its byte-order mark"),
        (b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n", "this is not a table: give CSV"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "the gzip data is cut short"),
    ],
)
def test_a_file_that_could_be_misread_is_refused_with_its_place(folder, content, message):
    with pytest.raises(InvalidInput, match=message):
        folder.csv(workers=content)


def test_whatever_is_passed_over_or_assumed_gets_a_warning(folder):
    folder.csv(workers="Roster\nid,email\ncafé,x\n,y\n".encode("cp1252"))
    assert folder.warnings == [
        "workers.csv: read as Windows-1252; if letters look wrong, name its encoding",
        "workers.csv, row 1: skipped, as it is above the header",
        "workers.csv, row 4: skipped, as it fills only ignored columns",
        "ignored columns: 'email' in workers.csv",
    ]


def test_a_clean_file_gets_no_warning(folder):
    folder.csv(workers=CLEAN)
    assert folder.warnings == []


def test_the_first_twenty_problems_come_at_once(folder):
    with pytest.raises(InvalidInput) as refusal:
        folder.csv(workers="id,effort\n" + "".join(f"w{n},3 h\n" for n in range(30)))
    assert len(refusal.value.problems) == 20


def test_a_missing_file_is_named(folder):
    with pytest.raises(InvalidInput, match=r"absent\.csv: cannot be read: no such file"):
        folder.read({"workers": "absent.csv"})


def test_a_table_with_too_many_rows_names_the_limit(folder):
    folder.limits = Limits(max_workers=2)
    with pytest.raises(TooLarge, match="TAM_MAX_WORKERS"):
        folder.csv(workers=CLEAN)


def test_gzip_that_unpacks_past_the_limit_is_refused_without_being_held(folder):
    folder.limits = Limits(max_bytes=30 * 2**20)
    paths = folder.save(workers=gzip.compress(b"a\n" * 2**19) * 500)
    tracemalloc.start()
    try:
        with pytest.raises(TooLarge, match="TAM_MAX_BYTES"):
            folder.read(paths)
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()


def test_a_footnote_is_no_worker(folder):
    assert "row 4: this row looks like a footnote" in folder.refusal(workers="id\na\n\nAs of May\n")
    assert len(folder.csv(workers="id\nAnn Lee\n\nBo Chen\n")["workers"]) == 2


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1250", "Győző"), ("shift_jis", "佐藤　あい"), ("KOI8-R", "Юля")]
)
def test_another_encoding_is_read_once_it_is_named_and_unicode_still_is(folder, encoding, name):
    folder.use(f"--encoding {encoding}")
    tables = {"workers": f"id\n{name}\n".encode(encoding), "tasks": f"id,preferences\nt,{name}\n"}
    assert folder.wishes(**tables) == {"t": {name}}
    assert folder.warnings == []


def test_an_encoding_that_does_not_fit_is_refused(folder):
    for encoding in ("ascii", "no-such"):
        folder.use(f"--encoding {encoding}")
        assert f"neither Unicode nor {encoding}" in folder.refusal(workers=CLEAN.encode("cp1252"))


def test_an_unquoted_list_of_preferences_does_not_exclude_its_second_worker(folder):
    with pytest.raises(InvalidInput, match=r"tasks\.csv, row 3: more cells than the header"):
        folder.csv(workers="id\na\nb\n", tasks="id,preferences,exclude\ns,a,\nt,a,b,\n")
