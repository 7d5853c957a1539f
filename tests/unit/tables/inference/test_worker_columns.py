import pytest

TASKS = "id,preferences\nessay,*\n"


@pytest.mark.parametrize("heading", ["Max students", "Seats", "Plätze"])
def test_a_column_that_may_be_the_capacity_gets_a_warning_of_its_own(folder, heading):
    assert folder.csv(workers=f"id,{heading}\nw,12\n", tasks=TASKS)["workers"] == [{"id": "w"}]
    assert folder.warned("room for one task", f"workers.capacity={heading}")


def test_a_workers_conflicts_are_never_just_ignored(folder):
    message = folder.refusal(workers="id,Conflicts\nw,essay\n", tasks=TASKS)
    assert "--column workers.ignore=Conflicts" in message
