import pytest

SIDES = {"workers": "id\nr1\nr2\n", "tasks": "id\np1\n"}


def pairs(heading, first, second):
    return {**SIDES, "pairs": f"task,worker,{heading}\np1,r1,{first}\np1,r2,{second}\n"}


@pytest.mark.parametrize(
    "column",
    [
        ("bid", "conflict", "yes"),
        ("Preference", "No", "Preferred"),
        ("Bid", "Not Entered", "2 - In A Pinch"),
        ("available", "0", "1"),
        ("Gebot", "Konflikt", "vielleicht"),
        ("status", "withdrawn", "accepted"),
        ("Decision", "refused", "approved"),
        ("conflict", "Advisor", ""),
    ],
)
def test_a_pair_that_is_bid_against_does_not_accept(folder, column):
    assert folder.wishes(**pairs(*column)) == {"p1": {"r2"}}


@pytest.mark.parametrize(
    "column",
    [
        ("eligible", "", "x"),
        ("ok?", "no", "yes"),
        ("action", "conflict", "primary"),
        ("score", "-100", "20"),
        ("Blocked by chair", "x", ""),
        ("km", "3", "8"),
    ],
)
def test_a_column_that_may_forbid_a_pair_is_asked_about(folder, column):
    *_, (flags, unread) = folder.readings(**pairs(*column)).items()
    assert ("pairs.ignore" in flags, unread) == (True, {"p1": {"r1", "r2"}})


@pytest.mark.parametrize("column", [("note", "ok", ""), ("added", "May", "June")])
def test_a_column_that_forbids_nothing_is_ignored(folder, column):
    assert folder.wishes(**pairs(*column)) == {"p1": {"r1", "r2"}}


@pytest.mark.parametrize(
    ("column", "accept"),
    [(("bid", "meh", "keen"), "keen"), (("bid", "1", "3"), "3..2"), (("bid", "x", "yes"), "yes")],
)
def test_bids_in_doubt_are_refused_until_accept_lists_those_that_do(folder, column, accept):
    assert "--accept" in folder.refusal(**pairs(*column))
    folder.use(f"--accept {accept}")
    assert folder.wishes(**pairs(*column)) == {"p1": {"r2"}}


def test_bids_are_a_ranking_only_with_ranked(folder):
    assert folder.wishes(**pairs("bid", "maybe", "yes")) == {"p1": {"r1", "r2"}}
    folder.use("--ranked")
    assert folder.wishes(**pairs("bid", "maybe", "yes")) == {"p1": ["r2", "r1"]}


def test_a_column_of_ranks_is_not_passed_over(folder):
    found = folder.readings(**pairs("rank", "2", "1"))
    assert found["--column pairs.rank=rank --ranked"] == {"p1": ["r2", "r1"]}
    assert found["--column pairs.ignore=rank"] == {"p1": {"r1", "r2"}}


def test_accepting_none_of_the_bids_is_refused(folder):
    folder.use("--accept kean")
    assert "none of its bids is to be accepted" in folder.refusal(**pairs("bid", "keen", "meh"))


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("conflicts.csv", "# Paper ID,Reviewer Email"),
        ("PC_COIs-2030.csv", "task,worker"),
        ("blocklist.csv", "task,worker"),
        ("list.csv", "Paper,Excluded reviewer"),
        ("list.csv", "Declared conflicts\n\ntask,worker"),
    ],
)
def test_a_list_whose_name_forbids_is_asked_about(folder, name, header):
    folder.names["pairs"] = name
    assert folder.readings(**SIDES, pairs=f"{header}\np1,r1\n") == {
        "--accept blank": {"p1": {"r2"}},
        "--accept yes": {"p1": {"r1"}},
    }


def test_a_list_with_no_bids_is_of_conflicts_if_only_blanks_accept(folder):
    folder.use("--accept blank")
    assert folder.wishes(**SIDES, pairs="task,worker\np1,r1\n") == {"p1": {"r2"}}


@pytest.mark.parametrize(
    "conflicts",
    [
        "task,worker\np1,r1\n",
        "Reviewer,Paper,Conflict type,Reason\nR1,p1,Advisor,no longer\n",
        "paper,email,action\np1,r1,conflict\n",
        "Paper,Reviewers\np1,r1; R1\n",
        "Paper,r1,r2\np1,x,\n",
        "Reviewer,p1\nr1,yes\nr2,no\n",
    ],
)
@pytest.mark.parametrize("tasks", ["id\np1\n", "id,preferences\np1,r1; r2\n"])
def test_a_table_of_conflicts_forbids_its_pairs(folder, tasks, conflicts):
    found = folder.wishes(workers=SIDES["workers"], tasks=tasks, conflicts=conflicts)
    assert found == {"p1": {"r2"}}


def test_a_table_of_conflicts_that_marks_only_some_rows_is_asked_about(folder):
    assert folder.readings(**SIDES, conflicts="task,worker,coi\np1,r1,yes\np1,r2,\n") == {
        "--column conflicts.conflict=coi": {"p1": {"r2"}},
        "--column conflicts.ignore=coi": {"p1": set()},
    }


def test_bids_on_a_withdrawn_task_may_be_skipped(folder):
    found = folder.readings(**SIDES, pairs="task,worker\np1,r1\ngone,r2\n")
    assert found == {"--suspect-rows skip": {"p1": {"r1"}}}


def test_of_two_bids_on_one_pair_a_conflict_counts(folder):
    found = folder.wishes(**SIDES, pairs="task,worker,bid\np1,r1,yes\np1,r1,conflict\np1,r2,yes\n")
    assert found == {"p1": {"r2"}}


def test_bids_with_no_header_do_not_lose_their_first_row(folder):
    tables = {**SIDES, "pairs": "r1,p1,yes\nr2,p1,maybe\n"}
    folder.use(folder.questions(**tables)[0].choices[0].flags)
    assert folder.wishes(**tables) == {"p1": {"r1", "r2"}}


def test_a_rank_of_zero_is_refused_until_accept_says_whether_it_is_the_best(folder):
    folder.use("--ranked")
    assert "--accept 0..1" in folder.refusal(**pairs("rank", "1", "0"))
    folder.use("--ranked --accept=0..99")
    assert folder.wishes(**pairs("rank", "1", "0")) == {"p1": ["r2", "r1"]}


@pytest.mark.parametrize("no", ["Nein", "FAUX", "0.0", "None declared", "No conflicts"])
def test_a_no_in_a_column_of_conflicts_is_no_conflict(folder, no):
    assert folder.wishes(**pairs("conflict", "busy", no)) == {"p1": {"r2"}}


@pytest.mark.parametrize("answers", [("yes", "no"), ("Ja", "Nein"), ("VRAI", "FAUX"), ("x", "")])
def test_a_column_of_yes_and_no_is_refused_with_a_flag_for_either_meaning(folder, answers):
    tables = pairs("related", *answers)
    message = folder.refusal(**tables)
    for flag, accepted in [("conflict", "r2"), ("bid", "r1")]:
        assert f"--column pairs.{flag}=related" in message
        folder.use(f"--column pairs.{flag}=related")
        assert folder.wishes(**tables) == {"p1": {accepted}}


def test_a_stated_rank_keeps_its_place_when_no_row_has_the_one_before(folder):
    folder.use("--ranked")
    assert folder.wishes(**pairs("rank", "3", "1")) == {"p1": ["r2", [], "r1"]}


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("do-not-assign.csv", "paper,reviewer"),
        ("esteet.csv", "työ,arvioija"),
        ("a.csv", "paper,author"),
    ],
)
def test_a_list_that_nothing_shows_to_be_accepted_pairs_is_asked_about(folder, name, header):
    folder.names["pairs"] = name
    found = folder.readings(workers="id\nv\nw\n", tasks="id\nt\n", pairs=f"{header}\nt,v\n")
    assert found == {"--accept blank": {"t": {"w"}}, "--accept yes": {"t": {"v"}}}


def test_a_further_column_of_workers_may_exclude_them(folder):
    found = folder.readings(**SIDES, pairs="paper,reviewer,author\np1,r1,r2\np1,r2,r2\n")
    assert list(found.values()) == [{"p1": {"r1"}}, {"p1": {"r1", "r2"}}]
    found = folder.readings(**SIDES, conflicts="paper,reviewer,second\np1,r1,r2\n")
    assert list(found.values()) == [{"p1": set()}, {"p1": {"r2"}}]


@pytest.mark.parametrize("row", ["p1,ann@x.org", 'p1,"Lee, Ann"', "p1; p1,r1"])
def test_conflicts_may_go_by_name_or_address_and_list_several_tasks(folder, row):
    workers = "id,Name,Email\nr1,Ann Lee,ann@x.org\nr2,Bo Chen,bo@x.org\n"
    found = folder.wishes(workers=workers, tasks="id\np1\n", conflicts=f"paper,reviewer\n{row}\n")
    assert found == {"p1": {"r2"}}


def test_a_grid_of_conflicts_with_a_word_in_every_cell_is_refused(folder):
    assert "which of 'ei', 'on' mark" in folder.refusal(
        **SIDES, conflicts="Paper,r1,r2\np1,on,ei\n"
    )


@pytest.mark.parametrize(
    "tables",
    [
        {"pairs": "paper,reviewer,bid,Max\np1,r1,yes,3\np2,r1,yes,3\np1,r2,yes,2\n"},
        {"workers": "id\nr1\nr2\n", "tasks": "Name,Max,Mon,Tue\nr1,3,x,x\nr2,2,,x\n"},
    ],
)
def test_a_capacity_beside_the_bids_is_not_passed_over(folder, tables):
    assert "'Max' may be the workers' capacity" in folder.refusal(**tables)
