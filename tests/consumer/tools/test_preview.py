"""What `preview` and the file commands guess, and what they must not."""

import csv
import io
import random

import pytest


def table(rows, **options):
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), **options)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


FORMS = {"json": list, "csv": table, "quoted": lambda rows: table(rows, quoting=csv.QUOTE_ALL)}


@pytest.fixture(params=FORMS)
def suggested(cli, request):
    def flags_for(rows, *flags):
        result = cli("preview", FORMS[request.param](rows), *flags)
        assert result.code == 0, result.err
        return result.out.partition("Suggested flags:\n")[2].partition("\n")[0].strip()

    return flags_for


def signups(count=200):
    rng = random.Random(1)
    return [
        {
            "user_id": f"u{rng.randrange(50)}",
            "date_of_birth": f"19{rng.randrange(71, 99)}-03-01",
            "address_line1": f"{rng.randrange(30)} High Street",
            "address_line2": f"Flat {rng.randrange(5)}",
            "order_id": f"o{min(n, count - 3)}",
            "device_id": f"d{rng.randrange(20)}",
            "joined_date": f"2025-0{rng.randrange(1, 9)}-01",
            "created_at": f"2026-03-01T10:{n // 60:02}:{n % 60:02}Z",
        }
        for n in range(count)
    ]


def test_no_birth_date_no_address_lines_and_no_id_of_the_row(suggested):
    assert suggested(signups()) == "--edge user:user_id,device:device_id --ts-field created_at"


def test_a_birth_date_is_no_time_even_if_it_is_the_only_one(suggested):
    rows = [
        {name: row[name] for name in ("user_id", "device_id", "date_of_birth")} for row in signups()
    ]
    assert "--ts-field" not in suggested(rows)


@pytest.mark.parametrize(
    ("kind", "values", "form"),
    [
        ("email", ["Ann@X.org", "ann@x.org", "bob@x.org"], "email:lower"),
        ("ip", ["1.2.3.4:80", "1.2.3.4:81", "1.2.3.5"], "ip:ip"),
        ("card", ["4242 4242 4242", "424242424242", "4000-0000-0000"], "card:digits"),
        ("phone", ["+49 30 123456", "+4930123456", "+49 (0)30 123456"], "phone:phone"),
        ("ip", ["1.11.1.1", "11.1.1.1", "1.1.11.1"], None),
        ("email", ["Ann@X.org", "Bob@X.org", "cy@x.org"], None),
    ],
)
def test_a_form_is_suggested_if_values_would_merge(suggested, kind, values, form):
    rows = [{"who": f"u{n}", "what": value} for n, value in enumerate(values)]
    expected = f"--normalize {form}" if form else ""
    assert suggested(rows, f"--edge=user:who,{kind}:what") == expected


@pytest.mark.parametrize("names", [("from_address", "to_address"), ("nameOrig", "nameDest")])
def test_json_has_the_names_that_a_table_has(cli, names):
    events = [{"value": 5, names[0]: u, names[1]: v} for u, v in ("ab", "bc", "ca")]
    assert cli("cores", events).cores() == dict.fromkeys("abc", 2)


def test_rows_that_end_in_an_empty_cell_are_not_shifted(cli):
    rows = "".join(f'"{n}","{u}","{v}","9",""\n' for n, (u, v) in enumerate(("ab", "bc", "ca"), 1))
    assert cli("cores", f'"hash","From","To","Value"\n{rows}'.encode()).cores() == dict.fromkeys(
        "abc", 2
    )


@pytest.mark.parametrize("lengths", [(0, 0, 0, 0), (0, 1, 2, 0), (1, 0, 1, 1)])
def test_steps_called_start_and_end_are_not_the_ends(cli, lengths):
    rows = [
        {"customer_no": 7 + n % 2, "supplier_ref": 21 + n // 2, "start": n, "end": n + length}
        for n, length in enumerate(lengths)
    ]
    result = cli("cores", table(rows))
    assert result.code == 3 or set(result.cores()) == {"7", "8", "21", "22"}


def test_ends_that_are_always_equal_get_a_warning(cli):
    assert "always equal" in cli("cores", b"from,to\n1,1\n2,2\n").err
