import pytest


def ids(round_):
    return [worker["id"] for worker in round_["workers"]]


@pytest.mark.parametrize(
    "label", ["East Total", "Subtotal", "Summe Ost", "Total général", "Összesen", "Итого", "小計"]
)
def test_a_total_anywhere_is_refused_until_it_is_skipped_or_kept(folder, label):
    workers = f"id,capacity\na,2\nb,3\n{label},5\nc,1\n"
    assert "row 4: this row looks like a row of totals" in folder.refusal(workers=workers)
    folder.use("--suspect-rows skip")
    assert ids(folder.csv(workers=workers)) == ["a", "b", "c"]
    folder.use("--suspect-rows keep")
    assert ids(folder.csv(workers=workers)) == ["a", "b", label, "c"]


@pytest.mark.parametrize(
    "rows", ["East Total,5\na,2\nb,3", "a,2\nb,3\nAll,5", "a,2\nAverage,2", "a,2\nTotal: 1,"]
)
def test_a_summary_above_or_below_its_rows_is_refused(folder, rows):
    assert "row of totals" in folder.refusal(workers=f"id,capacity\n{rows}\n")


@pytest.mark.parametrize(
    ("name", "capacity"), [("Total Fitness", 4), ("Suma", 7), ("Summer", 5), ("all", 4), ("c", 5)]
)
def test_a_worker_who_is_no_total_stays(folder, name, capacity):
    assert name in ids(folder.csv(workers=f"id,capacity\na,2\nb,3\n{name},{capacity}\n"))


@pytest.mark.parametrize(
    "row",
    [
        "Respondent ID,Language",
        "Kennung,Sprache",
        "Who,Which language do you speak?",
        "Response,Open-Ended Response",
        "Q1,Q2\nWhat is your name?,Language",
    ],
)
def test_a_further_header_row_is_refused(folder, row):
    workers = f"id,attributes.language\n{row}\na,hu\nb,de\n"
    assert "row 2: this row looks like a further header row" in folder.refusal(workers=workers)


def test_a_total_of_a_grids_marks_is_refused_above_other_rows_too(folder):
    tasks = "id,a,b\ns1,yes,yes\ns2,no,yes\nTotal,1,2\ns3,yes,no\n"
    assert "row 4: this row looks like a row of totals" in folder.refusal(
        workers="id\na\nb\n", tasks=tasks
    )


@pytest.mark.parametrize("rows", ["All staff,5\na,2\nb,3", "a,2\nb,3\nAll teams,5"])
def test_a_first_or_last_row_for_everyone_is_a_total_only_if_it_holds_the_sum(folder, rows):
    assert "row of totals" in folder.refusal(workers=f"id,capacity\n{rows}\n")
    assert len(ids(folder.csv(workers=f"id,capacity\n{rows.replace('5', '4')}\n"))) == 3
