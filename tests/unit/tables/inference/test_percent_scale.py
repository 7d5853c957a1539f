import pytest


@pytest.mark.parametrize(("rate", "least"), [("71", "90%"), ("71%", "90")])
def test_two_scales_are_refused_until_a_flag_says_what_a_plain_number_is(folder, rate, least):
    tables = {
        "workers": f"id,attributes.rate\nw,{rate}\n",
        "tasks": f"id,requires.rate.min\nt,{least}\n",
    }

    def read(scale):
        folder.use(f"--percent-scale {scale}")
        found = folder.csv(**tables)
        return found["workers"][0]["attributes"]["rate"], found["tasks"][0]["requires"]["rate"][
            "min"
        ]

    message = folder.refusal(**tables)
    assert "0 to 100" in message
    assert "0 to 1:" in message
    assert read(100) == (0.71, 0.9)
    assert read(1) in [(71, 0.9), (0.71, 90)]


def test_fractions_stand_beside_percentages(folder):
    found = folder.csv(workers="id,attributes.rate\na,0.5\nb,75%\n")
    assert [worker["attributes"]["rate"] for worker in found["workers"]] == [0.5, 0.75]


@pytest.mark.parametrize(
    ("rates", "warned"), [("98 71", True), ("0.98 71", True), ("0.5 3 71", False)]
)
def test_two_scales_with_no_percent_sign_get_a_warning(folder, rates, warned):
    rows = "".join(f"w{rate},{rate}\n" for rate in rates.split())
    folder.csv(workers=f"id,attributes.rate\n{rows}", tasks="id,requires.rate.min\nt,0.9\n")
    assert folder.warned("another scale") == warned
