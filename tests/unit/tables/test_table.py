import pytest

WORKERS = "Club,Places (this term),Notes\nchoir,12,x\n"


@pytest.mark.parametrize("heading", ["Places (this term)", "places  (THIS term)", "Places", "B"])
def test_a_column_is_named_by_its_heading_the_start_of_it_or_its_letters(folder, heading):
    folder.use(f"--column workers.id=Club --column 'workers.capacity={heading}'")
    assert folder.csv(workers=WORKERS)["workers"] == [{"id": "choir", "capacity": 12}]
    assert folder.warnings == ["ignored columns: 'Notes' in workers.csv"]


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("workers.id=Clob", "did you mean 'Club'?"),
        ("workers.capcity=B", "use capacity"),
        ("id=Club", "write TABLE.FIELD=HEADING"),
        ("pairs.bid=B", "there is no such table"),
        ("workers.id=A --column workers.effort=A", "names 'A' twice"),
    ],
)
def test_a_bad_column_flag_says_what_is_wrong(folder, flag, message):
    folder.use(f"--column {flag}")
    assert message in folder.refusal(workers=WORKERS)


def test_the_ignored_columns_of_all_tables_come_in_one_line(folder):
    folder.csv(workers="id,room,phone\nw,1,2\n", tasks="id,preferences,title\nt,w,x\n")
    assert folder.warnings == [
        "ignored columns: 'room', 'phone' in workers.csv; 'title' in tasks.csv"
    ]


def test_a_row_of_groups_above_other_headings_is_no_header(folder):
    assert folder.csv(workers="Who,Limits\nClub,capacity\nchoir,2\n")["workers"] == [
        {"id": "choir", "capacity": 2}
    ]
