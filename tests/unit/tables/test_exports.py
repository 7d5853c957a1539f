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
    found = folder.readings(workers=CLUBS, tasks=tasks)
    assert found["--column 'tasks.preferences=Rank the clubs'"]["1"] == {"Choir", "Drama"}
    assert found["--column 'tasks.ranking=Rank the clubs'"]["1"] == ["Drama", "Choir"]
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


def qualtrics(codes, texts, *answers):
    records = ["StartDate", "Status", "Progress", "Finished", "ResponseId"]
    imports = [*records, *(f"QID{at}" for at in range(len(codes)))]
    rows = [
        [*records, *codes],
        ["Start Date", "Response Type", "Progress", "Finished", "Response ID", *texts],
        [f'"{{""ImportId"":""{each}""}}"' for each in imports],
        *(["2030-01-05 10:00", "0", "100", "1", f"R_{n}", *row] for n, row in enumerate(answers)),
    ]
    return "\n".join(map(",".join, rows))


@pytest.mark.parametrize(
    ("codes", "question"), [(["Q1", "Q2", "Q3"], ""), (["Q1_1", "Q1_2", "Q1_3"], "Rank them - ")]
)
def test_qualtrics_options_with_dashes_in_them(folder, codes, question):
    options = ["Zoo - Kiosk", "Zoo - Map", "Port - Tides"]
    tasks = qualtrics(codes, [question + each for each in options], "123", "312")
    folder.use("--ranked")
    assert folder.wishes(tasks=tasks) == {"R_0": options, "R_1": [*options[1:], options[0]]}


def test_qualtrics_with_two_grids_asks_which_is_meant(folder):
    texts = ["Rank them - Choir", "Rank them - Drama", "Your skill - Choir", "Your skill - Drama"]
    tasks = qualtrics(["Q1_1", "Q1_2", "Q2_1", "Q2_2"], texts, "2112", "1221")
    folder.use("--ranked")
    first, second = folder.readings(workers=CLUBS, tasks=tasks).values()
    assert (first["R_0"], second["R_0"]) == (["Drama", "Choir"], ["Choir", "Drama"])


def test_cmt_papers_bids_and_conflicts(folder):
    tables = {
        "workers": "First Name,Last Name,Email,Organization,Quota\n"
        "Ann,Lee,a@x.org,MIT,2\nBo,Chen,b@x.org,ETH,3\nCy,Roy,c@x.org,ETH,3\n",
        "tasks": 'Paper ID,Paper Title,Authors\n1,Cats,"Ann Lee (MIT)*; Di Fox"\n2,Dogs,Ed Oak\n',
        "pairs": "Paper ID,Paper Title,Reviewer Email,Bid,Relevance\n"
        "1,Cats,a@x.org,Eager,0.9\n1,Cats,b@x.org,Willing,0.2\n2,Dogs,b@x.org,Not Willing,0.1\n"
        "2,Dogs,a@x.org,In-a-pinch,0.3\n2,Dogs,c@x.org,Eager,0.5\n",
        "conflicts": "# Paper ID,Reviewer Email\n2,c@x.org\n",
    }
    flags = [question.choices[0].flags for question in folder.questions(**tables)]
    assert flags == ["--column tasks.exclude=Authors", "--column workers.capacity=Quota"]
    folder.use(" ".join(flags))
    assert folder.wishes(**tables) == {"1": {"b@x.org"}, "2": {"a@x.org"}}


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
    folder.use("--column tasks.exclude=authors")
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
        "1,Cats,Ann,Lee,a@x.org,20,0,conflict\n1,Cats,Bo,Chen,b@x.org,5,2,\n"
        "2,Dogs,Ann,Lee,a@x.org,5,-2,\n2,Dogs,Bo,Chen,b@x.org,-100,0,\n",
    }
    assert "--accept 20..5" in folder.refusal(**tables)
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
    assert "--column workers.attributes.age=Age" in folder.refusal(**tables)
    folder.use("--column workers.attributes.age=Age")
    assert folder.csv(**tables)["workers"] == [
        {"id": "5a", "attributes": {"age": 41}},
        {"id": "5b"},
    ]
    assert folder.warned("'CONSENT_REVOKED'", "fails a rule")
