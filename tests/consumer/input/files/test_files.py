import bz2
import gzip
import lzma
import subprocess
import sys

import pytest

from consumer.input.edge_file import EdgeFile
from consumer.settings import Files, Records, Semantics
from tests.consumer.topics import apply, graph_of
from tests.oracle import shared_graph

NAMES = "Source,Target,weight\nZoë,Bob,1\nBob,Cy,2\nCy,Zoë,3\nCy,Di,4\n"
NAMED = {"Zoë": 2, "Bob": 2, "Cy": 2, "Di": 1}
NUMBERS = "1 2\n2 3\n3 1\n3 4\n"
NUMBERED = {"1": 2, "2": 2, "3": 2, "4": 1}


@pytest.mark.parametrize(
    "content",
    [
        *(
            NAMES.encode(e)
            for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        *(NAMES.replace("\n", end).encode() for end in ("\r\n", "\r", "\n\n", "\n,,\n", ",\n")),
        *(NAMES.replace(",", mark).encode() for mark in (";", "\t", "|", " ", ", ")),
        *(compress(NAMES.encode()) for compress in (bz2.compress, lzma.compress)),
        gzip.compress(NAMES.encode("utf-16"), mtime=0),
        *(
            (title + NAMES).encode()
            for title in ("Our friends\n", "Friends, 2024\n\n", "Friends,,\n", "sep=,\n", NAMES)
        ),
        NAMES.partition("\n")[2].encode(),
        NAMES.replace("Source,Target", "who,whom").encode(),
        "id,to,from\n1,Zoë,Bob\n2,Bob,Cy\n3,Cy,Zoë\n4,Cy,Di".encode(),
        "Friends\nZoë,Bob\nBob,Cy\nCy,Zoë\nCy,Di".encode(),
        'u,v,note\nZoë,Bob,"two\n\nlines"\nBob,Cy,5" disk\nCy,Zoë,\nCy,Di,'.encode(),
    ],
    ids=lambda _: "",
)
def test_names_in_any_dress(cli, content):
    assert cli("cores", content).cores() == NAMED


@pytest.mark.parametrize(
    "text",
    [
        NUMBERS,
        "# SNAP\n# FromNodeId\tToNodeId\n" + NUMBERS.replace(" ", "\t"),
        "% sym unweighted\n% 4 4 4\n" + NUMBERS.replace("\n", "\t-1 99\n"),
        "%%MatrixMarket matrix coordinate real general\n%\n9 9 4\n"
        + NUMBERS.replace("\n", " 0.5\n"),
        "c DIMACS\np edge 4 4\n" + "".join(f"e {line}\n" for line in NUMBERS.splitlines()),
        "p sp 4 4\nc arcs\n" + "".join(f"a {line} 70\n" for line in NUMBERS.splitlines()),
        "p tw 4 4\n" + NUMBERS,
        "a b\n" + NUMBERS,
        "My own edge list\nleft right\n" + NUMBERS,
        "Export 2024\n" + NUMBERS,
        NUMBERS.replace(" ", ",").replace("\n", ",a;b\n"),
        "caller callee start end\n" + NUMBERS.replace("\n", " 7 8\n"),
        "1,2\n2 3\n3\t1\n3, 4\n",
        NUMBERS.replace("\n", " 0,5\n"),
        NUMBERS.replace(" ", ";").replace("\n", ";0,5\n"),
        '# events\n{"u":1,"v":2}\n\n[{"u":2,"v":3},{"u":3,"v":1}]\nnull\n{"src":"3","dst":4}',
    ],
)
def test_numbers_in_any_format(cli, text):
    assert cli("cores", text.encode()).cores() == NUMBERED


@pytest.mark.parametrize(
    ("text", "flags", "vertices"),
    [
        ('u,v\n"Snow, Jon",Arya Stark\n', [], {"Snow, Jon", "Arya Stark"}),
        ('"Jon  Snow" Arya\nArya Sansa\n', [], {"Jon  Snow", "Arya", "Sansa"}),
        ('u,v\n"#python",bob\n#ann,bob\n', [], {"#python", "#ann", "bob"}),
        ("ann,bob\ncy,di\n", ["--no-header"], {"ann", "bob", "cy", "di"}),
        ("ann,bob\ncy,di\n", ["--header"], {"cy", "di"}),
        ("% bip\n1 1\n", ["--bipartite"], {"u:1", "v:1"}),
        (
            "x,payer,payee\n9,ann,bob\n",
            ["--u-field", "payer", "--v-field", "payee"],
            {"ann", "bob"},
        ),
        ("op,u,v\nadd,1,2\nadd,3,4\nDELETE,2,1\n", [], {"3", "4"}),
        ("x 1 2 +1\nx 3 4 +1\nx 1 2 -1\n", ["--columns", "_,u,v,sign"], {"3", "4"}),
        ("u,v,sign\n1,2,-1\n", [], {"1", "2"}),
        ("u,v,tenant\n1,2,a\n", ["--graph-field", "tenant"], {("a", "1"), ("a", "2")}),
        ('{"u":"a\\tb\\u001b[2J","v":"c\\\\t"}', [], {"a\\tb\\u001b[2J", "c\\\\t"}),
        ("\npayer,payee\nann,bob\n", [], {"ann", "bob"}),
        ("txn,payer,payee,fee\nt1,ann,bob,1\nt2,bob,cy,2\n", [], {"ann", "bob", "cy"}),
        ('"from" "to"\n"1" 10 20\n"2" 20 30\n', [], {"10", "20", "30"}),
        ('[\n{"u":1,"v":2}\n]', [], {"1", "2"}),
        ("", [], set()),
        ("source,target\n", [], set()),
    ],
)
def test_options_and_odd_names(cli, text, flags, vertices):
    assert set(cli("cores", text.encode(), *flags).cores()) == vertices


@pytest.mark.parametrize(
    ("content", "flags", "phrases"),
    [
        (b"1 2\n3\n4 5\n", [], ["line 2", "two vertices"]),
        (b"u,v\nSnow, Jon,Arya\n", [], ["line 2", "quote"]),
        (b'u,v\na,b\n"c,d\ne,f\n', [], ["line 3", "quote"]),
        (b"1 2 1082040961\n", ["--window", "1h"], ["line 1", "--columns"]),
        (b"1 2 5\n", ["--columns", "u,v,sign"], ["line 1", "sign"]),
        (b"% bip unweighted\n1 1\n", [], ["--bipartite"]),
        (b"u,v\n\xc3\xa9,a\n\xe9,b\n", [], ["lines 2 and 3", "--encoding"]),
        (b"u,v\na,b\n", ["--u-field", "payer"], ["line 1", "payer"]),
        (b'oops\n{"u":1,"v":2}\n', [], ["line 1", "not valid JSON"]),
        (gzip.compress(NUMBERS.encode() * 999, mtime=0)[:-20], [], ["cut short"]),
        (b"source,weight\nann,1\nbob,2\n", [], ["line 1", "two vertices"]),
        (b"user1_id,user2_id\nann,bob\n", [], ["line 1", "--header"]),
        (b"Friends, 2024\nwho,whom\nann,bob\nbob,cy\n", [], ["line 1", "--header"]),
        (b"txn,one,two,fee\nt1,ann,bob,1\nt2,bob,cy,2\n", [], ["line 1", "--u-field"]),
        (b"1 2\n", ["--u-field", "payer"], ["no header"]),
        (b"PK\x03\x04", [], ["spreadsheet"]),
        (b"1 " + b"2" * (9 << 20), [], ["line 1", "limit"]),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else " ".join(value),
)
def test_doubt_and_damage_are_named(cli, content, flags, phrases):
    result = cli("cores", content, *flags)
    assert result.code == 3
    assert all(phrase in result.err for phrase in phrases), result.err


def test_likely_slips_get_a_warning(cli):
    assert "Line 2: the id '1.0'" in cli("cores", b"1,2\n1.0,3\n").err
    assert "Line 2 is read as a comment" in cli("cores", b"1,2\n#tag,3\n").err
    assert "--ts-unit s" in cli("cores", [{"u": 1, "v": 2, "ts": 1766207000}], "--window", "1h").err


def test_bad_lines_lose_no_good_ones(cli):
    content = b"1 2\n3\n4 5\n"
    assert cli("cores", content).out == cli("cores", content, "--skip-bad").out
    assert len(cli("cores", content, "--skip-bad").cores()) == 4


@pytest.mark.parametrize("time", ["1082040961.5", "1082040961500", "2004-04-15 14:56:01.5"])
def test_a_tables_times(cli, time):
    assert cli("replay", f"u,v,time\n1,2,{time}".encode()).records()[0]["ts"] == 1082040961500


def test_compressed_standard_input_and_a_closed_pipe():
    command = f"{sys.executable} -m consumer replay - | head -1"
    edges = gzip.compress("".join(f"0 {i}\n" for i in range(50_000)).encode())
    result = subprocess.run(command, shell=True, input=edges, capture_output=True)
    assert b'"core":1' in result.stdout
    assert (
        result.stderr.endswith(b"Edges join columns 1 and 2\n") and result.stderr.count(b"\n") == 1
    )


@pytest.mark.parametrize(
    ("name", "vertices", "edges", "max_core"),
    [
        ("gowalla.txt.gz", 196_591, 950_327, 51),
        ("facebook-links.txt.gz", 63_731, 817_090, 52),
        ("sx-mathoverflow.txt.gz", 24_759, 187_986, 78),
        ("CollegeMsg.txt.gz", 1899, 13_838, 20),
        ("soc-sign-bitcoinotc.csv.gz", 5881, 21_492, 21),
        ("out.opsahl-ucsocial.gz", 1899, 13_838, 20),
        ("as-733.derived-stream.txt.gz", 6474, 12_572, 12),
        ("com-dblp.csv.gz", 317_080, 1_049_866, 113),
        ("web-NotreDame.txt.gz", 325_729, 1_090_108, 155),
        ("road-NE.gr.xz", 1_524_453, 1_934_010, 3),
        ("cnr-2000.derived.txt.gz", 325_557, 2_738_969, 83),
        ("ca-GrQc.txt.gz", 5241, 14_484, 43),
        ("socfb-Caltech36.mtx.gz", 769, 16_656, 35),
        ("musae-github-edges.csv.gz", 37_700, 289_003, 34),
        ("asoiaf-all-edges.csv.gz", 796, 2823, 13),
    ],
)
def test_public_graphs_give_their_published_figures(name, vertices, edges, max_core):
    files = Files(columns="u,v,sign,ts" if name.startswith("as-733") else None)
    graph = graph_of(Semantics())
    source = EdgeFile(str(shared_graph(name)), files, Records(), Semantics())
    for batch in source.batches():
        apply(graph, batch.decoded)
    source.finish()
    found = graph.maintainer
    assert (found.vertex_count, found.edge_count, found.max_core) == (vertices, edges, max_core)


@pytest.mark.parametrize("flags", [[], ["--sort"]])
def test_rows_with_a_missing_end_are_counted_once(cli, tmp_path, flags):
    (path := tmp_path / "a.csv").write_text("from,to,ts\n1,2,1\nNA,3,2\n4,5,3\n6,NA,4\n")
    assert "is a missing value: 2." in cli("cores", path, *flags).err
