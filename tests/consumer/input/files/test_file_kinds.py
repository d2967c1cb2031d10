"""Files as other programs write them."""

import json

import igraph
import networkx as nx
import pandas as pd
import pytest

from tests.oracle import GRAPHS

GRAPH = nx.relabel_nodes(nx.karate_club_graph(), lambda n: n + 1)
CORES = {str(vertex): core for vertex, core in nx.core_number(GRAPH).items()}
EDGES = pd.DataFrame(list(GRAPH.edges), columns=["source", "target"])
DAYS = pd.date_range("2024-03-01", periods=len(EDGES))
CASES = GRAPHS.parent / "cases"


def named(*names):
    return EDGES.set_axis(names, axis=1)


def metis(path):
    rows = (" ".join(map(str, GRAPH[vertex])) for vertex in sorted(GRAPH))
    path.write_text(f"{len(GRAPH)} {len(EDGES)}\n" + "\n".join(rows) + "\n")


WRITERS = {
    "pandas, with its index": EDGES.to_csv,
    "pandas, with its default header": named(0, 1).to_csv,
    "pandas, as floats": lambda path: EDGES.astype({"target": float}).to_csv(path, index=False),
    "a missing value": lambda path: EDGES.reindex(range(80)).to_csv(path, na_rep="NA"),
    "addresses": named("from_address", "to_address").assign(value=3).to_csv,
    "PaySim": named("nameOrig", "nameDest").assign(oldbalanceOrg=1.5).to_csv,
    "Neo4j": lambda path: named(":START_ID", ":END_ID").to_csv(path, index=False),
    "a time first": lambda path: named("i", "j").set_index(DAYS.rename("t")).to_csv(path),
    "Parquet": EDGES.to_parquet,
    "an indented array": lambda path: EDGES.to_json(path, orient="records", indent=2),
    "a labelled matrix": nx.to_pandas_adjacency(GRAPH, weight=None, dtype=int).to_csv,
    "GraphML": lambda path: nx.write_graphml(GRAPH, path),
    "GEXF": lambda path: nx.write_gexf(GRAPH, path),
    "Pajek": lambda path: nx.write_pajek(GRAPH, path),
    "igraph's Pajek": lambda path: igraph.Graph.Famous("Zachary").write_pajek(str(path)),
    "METIS": metis,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_one_graph_as_others_write_it(cli, tmp_path, kind):
    WRITERS[kind](tmp_path / "graph")
    assert cli("cores", tmp_path / "graph").cores() == CORES


def test_an_adjacency_list_is_named_and_then_read(cli, tmp_path):
    nx.write_adjlist(GRAPH, tmp_path / "graph")
    assert "--layout adjacency" in cli("cores", tmp_path / "graph").err
    assert cli("cores", tmp_path / "graph", "--layout", "adjacency").cores() == CORES


def test_gml_by_its_labels(cli, tmp_path):
    nx.write_gml(GRAPH, tmp_path / "graph")
    assert cli("cores", tmp_path / "graph", "--labels").cores() == CORES


def test_two_kinds_of_thing_are_not_merged_in_silence(cli):
    ratings = b"userId,movieId,rating\n1,1,4.0\n1,2,3.5\n2,1,5.0\n2,2,1.0\n"
    result = cli("cores", ratings)
    assert "--bipartite" in result.err
    assert set(cli("cores", ratings, "--bipartite").cores().values()) == {2}


def test_ids_that_differ_stay_apart(cli):
    content = b"u,v\n007,7\n1.10,1.1\n#7,7\n"
    assert "--no-comments" in cli("cores", content).err
    assert cli("cores", content, "--no-comments").cores().keys() == {
        "007",
        "7",
        "1.10",
        "1.1",
        "#7",
    }


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("20240301", []),
        ("2024/03/01", []),
        ("01-Mar-2024", []),
        ("01/03/2024", ["--ts-format", "%d/%m/%Y"]),
        ("3/1/2024 0:00", ["--ts-format", "%m/%d/%Y %H:%M"]),
        ("45352", ["--ts-format", "excel"]),
    ],
)
def test_dates(cli, text, flags):
    records = cli("replay", f"u,v,date\n1,2,{text}\n".encode(), "--window", "1d", *flags).records()
    assert records[0]["ts"] == pd.Timestamp("2024-03-01").value // 10**6


def test_day_and_month_are_never_guessed(cli):
    result = cli("replay", b"u,v,date\n1,2,01/03/2024\n2,3,13/03/2024\n", "--window", "1d")
    assert (result.code, "--ts-format" in result.err) == (3, True)


def test_an_error_shows_its_line_and_an_empty_file_says_so(cli):
    assert "lonely" in cli("cores", b"1 2\nlonely\n3 4\n").err
    assert "empty" in cli("cores", b"").err


def shared_cases():
    return {
        f"{listing.parent.name}/{name}": case
        for listing in sorted(CASES.glob("*/expected.json"))
        for name, case in json.loads(listing.read_text()).items()
    }


@pytest.mark.parametrize("name", shared_cases())
def test_shared_cases(cli, name, monkeypatch):
    case = shared_cases()[name]
    monkeypatch.chdir((CASES / name).parent)
    result = cli("cores", CASES / name, *case["flags"])
    if result.code:
        assert (result.code in (2, 3), result.out) == (True, "")
        assert case["outcome"].startswith(("right or ask", "right or name")), result.err
        assert "--" in result.err or case["outcome"].endswith("format")
    elif result.cores() != case["cores"]:
        assert "warn" in case["outcome"] and "WARN" in result.err


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
@pytest.mark.parametrize("flags", [[], ["--missing=-1"], ["--columns=v,u"], ["--header"]], ids=str)
def test_a_list_of_integer_pairs_means_the_same_without_its_shortcut(
    cli, monkeypatch, delimiter, flags
):
    odd = ["007", "-0", "+5", "-1", "1.0", "", " 3", "4 ", "x", f"2{delimiter}3", 2**63, -(2**63)]
    pairs = [*GRAPH.edges, *((n, word) for n, word in enumerate(odd))]
    pairs += [*((word, n + 40) for n, word in enumerate(odd)), *GRAPH.edges]
    content = "".join(f"{u}{delimiter}{v}\n" for u, v in pairs).encode()

    def replay():
        result = cli("replay", content, "--batch-size=1", "--skip-bad", *flags)
        return result.code, result.out

    quick = replay()
    assert quick[0] == 0 and quick[1].count("\n") > len(GRAPH)
    monkeypatch.setattr("consumer.input.mapping.decoder.integer_pairs", lambda *_: None)
    assert replay() == quick
