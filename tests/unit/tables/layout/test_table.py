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
        ("workers.id=A --header-row workers=two", "write TABLE=N"),
        ("workers.id=A --header-row workers=9", "row 9 is empty"),
    ],
)
def test_a_bad_column_flag_says_what_is_wrong(folder, flag, message):
    folder.use(f"--column {flag}")
    assert message in folder.refusal(workers=WORKERS)


def test_the_later_of_two_flags_for_a_column_counts(folder):
    folder.use("--column workers.id=A --column workers.effort=B --column workers.capacity=B")
    assert folder.csv(workers=WORKERS)["workers"] == [{"id": "choir", "capacity": 12}]


def test_letters_name_several_columns_even_where_headings_are_letters(folder):
    folder.use("--column tasks.grid=B:B,D")
    assert folder.wishes(tasks="id,A,B,C\ns,x,x,x\n") == {"s": {"A", "C"}}


ROTA = "Fair rota,DAY ONE,,Notes\nHELPERS,Morning,,\nVolunteer,Sat am,Sat pm,\nkim,Yes,No,a van\n"


@pytest.mark.parametrize("flag", ["--header-row tasks=3", "--column tasks.id=Volunteer"])
def test_a_header_below_notes_is_found_by_its_row_or_by_a_heading(folder, flag):
    folder.use(flag)
    assert folder.wishes(tasks=ROTA) == {"kim": {"Sat am"}}


def test_a_header_that_may_be_lower_is_asked_about(folder):
    (question,) = folder.questions(tasks=ROTA)
    assert [choice.flags for choice in question.choices] == [
        "--header-row tasks=3",
        "--header-row tasks=1",
    ]


def test_the_ignored_columns_of_all_tables_come_in_one_line(folder):
    folder.csv(workers="id,room,phone\nw,1,2\n", tasks="id,preferences,title\nt,w,x\n")
    assert folder.warnings == [
        "ignored columns: 'room', 'phone' in workers.csv; 'title' in tasks.csv"
    ]


def test_a_row_of_groups_above_other_headings_is_no_header(folder):
    assert folder.csv(workers="Who,Limits\nClub,capacity\nchoir,2\n")["workers"] == [
        {"id": "choir", "capacity": 2}
    ]
