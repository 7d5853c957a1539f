"""Made-up files, laid out as the usual forms, polls and platforms save them."""

import pytest

CLUBS = "Club,capacity\nChoir,1\nDrama,1\n"
RANKED = {"s1": ["Drama", "Choir"], "s2": ["Choir", "Drama"]}


def test_google_forms_ranking_grid(folder):
    tasks = (
        "Timestamp,Name,Rank the clubs [Choir],Rank the clubs [Drama]\n"
        "9/1/2026 10:00:01,s1,2nd choice,1st choice\n"
        "9/1/2026 10:00:09,s2,1st choice,2nd choice\n"
    )
    assert folder.wishes(workers=CLUBS, tasks=tasks) == folder.wishes(tasks=tasks) == RANKED


def test_microsoft_forms_ranking_question(folder):
    tasks = (
        "ID,Start time,Completion time,Email,Name,Rank the clubs\n"
        "1,9/1/26 10:00:01,9/1/26 10:01:00,anonymous,s1,Drama;Choir;\n"
        "2,9/1/26 10:02:01,9/1/26 10:03:00,anonymous,s2,Choir;Drama;\n"
    )
    assert folder.wishes(workers=CLUBS, tasks=tasks)["1"] == {"Choir", "Drama"}
    assert folder.warned("--ranked")
    folder.use("--ranked --column tasks.id=Name")
    assert folder.wishes(workers=CLUBS, tasks=tasks) == RANKED


@pytest.mark.parametrize("import_ids", [False, True])
def test_qualtrics_rank_order(folder, import_ids):
    rows = [
        "StartDate,IPAddress,ResponseId,Q2_1,Q2_2",
        "Start Date,IP Address,Response ID,Rank the clubs - Choir,Rank the clubs - Drama",
        *[",".join(['"{""ImportId"":""QID""}"'] * 5)] * import_ids,
        "2026-09-01 10:00:01,192.0.2.1,s1,2,1",
        "2026-09-01 10:00:09,192.0.2.2,s2,1,2",
    ]
    folder.use("--ranked")
    assert folder.wishes(workers=CLUBS, tasks="\n".join(rows).encode("utf-16")) == RANKED
    assert folder.warned("read as part of the header", "--suspect-rows keep")


def test_surveymonkey_checkboxes(folder):
    tasks = (
        "Respondent ID,Collector ID,IP Address,Email Address,Which clubs?,\n"
        ",,,,Choir,Drama\n"
        "101,7,192.0.2.1,,Choir,Drama\n"
        "102,7,192.0.2.2,,,Drama\n"
    )
    found = folder.wishes(workers=CLUBS, tasks=tasks)
    assert found == {"101": {"Choir", "Drama"}, "102": {"Drama"}}


@pytest.mark.parametrize("count", ["Count", "Nombre"])
def test_doodle_poll(folder, count):
    tasks = (
        'Poll "Shifts",,,\nhttps://poll.example/abc,,,\n,,,\n'
        ",May 2027,,\n,Mon 3,,Tue 4\n,9:00,14:00,9:00\n"
        f"s1,(OK),,OK\ns2,,OK,\n{count},0:1:1,1:0:1,1:0:1\n"
    )
    folder.use("--ranked")
    assert folder.wishes(tasks=tasks) == {"s1": ["Tue 4 9:00", "Mon 3 9:00"], "s2": ["Mon 3 14:00"]}
    assert folder.warned("row 9: skipped")


def test_easychair_committee_submissions_and_bids(folder):
    found = folder.wishes(
        workers="#,person #,first name,last name,role\n1,501,A,X,PC member\n2,502,B,Y,chair\n",
        tasks="#,title,authors,deleted?\n1,Cats,A X,no\n2,Dogs,C Z,no\n",
        pairs="member #,member name,submission #,bid\n"
        "1,A X,1,conflict\n1,A X,2,yes\n2,B Y,1,maybe\n",
    )
    assert found == {"1": {"2"}, "2": {"1"}}


def test_hotcrp_review_preferences(folder):
    tables = {
        "workers": "first,last,email,roles\nA,X,a@x.org,pc\nB,Y,b@x.org,pc\n",
        "tasks": "ID,Title\n1,Cats\n2,Dogs\n",
        "pairs": "paper,title,first,last,email,preference,topic_score,conflict\n"
        "1,Cats,A,X,a@x.org,20,0,conflict\n1,Cats,B,Y,b@x.org,5,2,\n"
        "2,Dogs,A,X,a@x.org,5,-2,\n2,Dogs,B,Y,b@x.org,-100,0,\n",
    }
    assert "--accept=20..5" in folder.refusal(**tables)
    folder.use("--accept=20..5")
    assert folder.wishes(**tables) == {"1": {"b@x.org"}, "2": {"a@x.org"}}


def test_mturk_batch_results(folder):
    folder.use("--column workers.attributes.rate=LifetimeApprovalRate --repeats first")
    found = folder.csv(
        workers="HITId,AssignmentId,WorkerId,LifetimeApprovalRate\n"
        "H1,S1,A1,100% (12/12)\nH1,S2,A2,50% (1/2)\nH2,S3,A1,100% (12/12)\n",
        tasks="id,requires.rate.min\nt,95%\n",
    )
    assert found["workers"] == [
        {"id": "A1", "attributes": {"rate": 1}},
        {"id": "A2", "attributes": {"rate": 0.5}},
    ]


def test_prolific_demographics(folder):
    tables = {
        "workers": "Submission id,Participant id,Status,Age\n"
        "6a,5a,APPROVED,41\n6b,5b,RETURNED,CONSENT_REVOKED\n",
        "tasks": "id,requires.age.min\nt,18\n",
    }
    folder.csv(**tables)
    assert folder.warned("--column workers.attributes.age=Age")
    folder.use("--column workers.attributes.age=Age")
    assert folder.csv(**tables)["workers"] == [
        {"id": "5a", "attributes": {"age": 41}},
        {"id": "5b"},
    ]
    assert folder.warned("'CONSENT_REVOKED'", "fails the rule")
