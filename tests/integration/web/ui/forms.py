"""Workbooks laid out as Google Forms and Microsoft Forms save them."""

from datetime import datetime

from tests.support.tables import save_workbook

WHEN = datetime(2026, 9, 1, 8, 2, 11)
CLUBS = [
    ["Club", "Room", "Seats"],
    ["Chess", "B12", 2],
    ["Art, Design", "Studio", 1],
    ["Rowing", "Boathouse", 2],
]


def google_form(folder, *later, name="Clubs (Responses).xlsx"):
    """The teacher has added a sheet of clubs. Cy answered twice, and Di wants one that is gone."""
    responses = [
        [
            "Timestamp",
            "Email Address",
            "Full name",
            "First choice",
            "Second choice",
            "Anything else?",
        ],
        [WHEN, "ada@example.org", "Ada", "Art, Design", "Chess", None],
        [WHEN, "bo@example.org", "Bo", "Art, Design", "Rowing", None],
        [WHEN, "cy@example.org", "Cy", "Chess", "Rowing", "I have my own board"],
        [WHEN, "di@example.org", "Di", "Chess", "Fencing", None],
        [WHEN, "ed@example.org", "Ed", "Chess", "Art, Design", None],
        [WHEN, "cy@example.org", "Cy", "Rowing", "Chess", "I changed my mind"],
        *later,
    ]
    return save_workbook(
        folder / name, {"Form Responses 1": responses, "Clubs": CLUBS, "Sheet3": []}
    )


def microsoft_form(folder):
    """A ranking question comes as one cell, with a semicolon after each option."""
    wishes = {
        "Ada": "Art, Design;Chess;Rowing;",
        "Bo": "Art, Design;Rowing;Chess;",
        "Cy": "Rowing;Chess;Art, Design;",
        "Di": "Chess;Rowing;Art, Design;",
    }
    headings = ["ID", "Start time", "Completion time", "Email", "Name", "Last modified time"]
    rows = [
        [number, WHEN, WHEN, f"{name.lower()}@example.org", name, None, ranking]
        for number, (name, ranking) in enumerate(wishes.items(), 1)
    ]
    sheet = [[*headings, "Put the clubs in your order"], *rows]
    return save_workbook(folder / "Club sign-up(1-4).xlsx", {"Sheet1": sheet})


def clubs_csv(folder):
    path = folder / "clubs.csv"
    path.write_text('Club,Room,Seats\nChess,B12,2\n"Art, Design",Studio,1\nRowing,Boathouse,2\n')
    return path
