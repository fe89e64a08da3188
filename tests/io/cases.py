"""Small inputs, and which of the three outcomes each must have.

A text has | for its line ends. A case is its content, the keywords that are given, and one of:
the diameter; ``Asks``, a refusal in which some of the offered flags give certain diameters; or
a pattern for a refusal.
"""

import io
import json
import re
from typing import NamedTuple

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter

from tests.io.places.tables import part


class Asks(NamedTuple):
    cause: str
    diameters: dict  # by the flags, as the command prints them


class Warns(NamedTuple):
    diameter: float
    words: str


HOPS, ARCS, EDGES = {"unweighted": True}, {"directed": True}, {"directed": False}
MATRIX, ADJLIST, HEADED = {"format": "matrix"}, {"format": "adjlist"}, {"format": "headed"}
STOPS = "Stop A,Stop B,Minutes,Note|Oak,Elm,4,tram|Elm,Ash,6,runs from north to south"
PROSE = "A,B,road|B,C,runs from north to south|C,D,runs each day at noon"
STAMP = "#write.py|# GMT Sun Jan  4 10:00:00 2026|# |"
TNTP = (
    "<NUMBER OF NODES> 3|<NUMBER OF LINKS> 2|<END OF METADATA>|~\tfrom\tto\tcapacity\tlength\t;|"
    "\t1\t2\t{}\t6{}|\t2\t3\t{}\t4{}"
)
LINKS = TNTP.format(9, ";", 9, "\t;")
YED = (
    '<graphml xmlns:y="http://www.yworks.com/xml/graphml"><key for="edge" id="d1" '
    'yfiles.type="edgegraphics"/><graph edgedefault="undirected">{}</graph></graphml>'
).format(
    "".join(
        f'<edge source="{u}" target="{v}"><data key="d1"><y:PolyLineEdge><y:EdgeLabel x="1">{label}'
        "<y:LabelModel/></y:EdgeLabel><y:EdgeLabel/></y:PolyLineEdge></data></edge>"
        for u, v, label in ("ab5", "bc7")
    )
)
IS_DIRECT = (
    '<graphml><graph edgedefault="directed"><edge source="1" target="2" isDirect="true"/>'
    '<edge source="3" target="2" isDirect="false"/></graph></graphml>'
)
CYCLE = nx.DiGraph(["ab", "bc", "ca"])
BOSSES = "source,target|Ann,{0}|Bob,Ann|Cy,Bob|Di,{0}|Ed,Di"
NULLS = ["NULL", "NA", "\\N", "None", "nan", "<NA>", "(blank)", "#N/A", "#NV", "#WERT!", "#Н/Д"]


def path(first, last, form="{} {}"):
    return "|".join(form.format(v, v + 1) for v in range(first, last))


def workbook(**sheets):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        for title, rows in sheets.items():
            sheet = book.add_worksheet(title)
            for number, row in enumerate([("src", "dst", "weight"), *rows]):
                sheet.write_row(number, 0, row)
    return buffer.getvalue()


def parquet(*edges, names=("src", "dst", "weight"), metadata=None):
    table = pa.table(
        list(zip(*edges, strict=True)), list(names[: len(edges[0])]), metadata=metadata
    )
    pq.write_table(table, buffer := io.BytesIO())
    return buffer.getvalue()


LIVE, DEAD = parquet((1, 2), (2, 3)), parquet((3, 4))
TWO_SHEETS = workbook(tram=[(1, 2, 5)], bus=[(1, 2, 7), (2, 3, 0)])
COMMITTED = json.dumps({"added": [part(1)], "removed": []})
ICEBERG = "00000-4-0f8fad5b-d9cb-469f-a165-70867728950e-0-00001.parquet"


def either(header, edge):
    return Asks("may be a header or an edge", {"--header": header, "--no-header": edge})


def counts(skipped, kept):
    return Asks("may count|promise", {"--skip-rows 1": skipped, "--no-header": kept})


# Each of these once gave a wrong number as exact, or a needless refusal.
DEFAULTS = {
    "a semicolon ends each line": ("source,target;|a,b;|b,c;|c,d;", {}, 3),
    "two semicolons": ("source,target;;|a,b;;|b,c;;|c,d;;", {}, 3),
    "a semicolon after blanks": ("1 2;|2 3;|3 4;", {}, 3),
    "a comma after blanks": ("1 2,|2 3,|3 4,", {}, 3),
    "a semicolon after a weight": ("1 2 5;|2 3 1;|3 4 2;", {}, 8),
    "a comment after an edge": ("1 2 # first|2 3|3 4", {}, 3),
    "a no-break space": ("src,dst|a,b\xa0|b,c", {}, 2),
    "a quoted space": ('src,dst|a,"b "|"b",c', {}, 2),
    "R's round id": ("from,to|99999,1e+05|100000,100001", {}, 2),
    "R's header": ('"V1","V2"|"a","b"|"c","d"|"b","c"|"V","d"', {}, 4),
    "a rule": ("src dst|--- ---|a b|b c", {}, 2),
    "SIF": ({"g.sif": "1 pp 2|2 pp 3"}, {}, 2),
    "unknown words above integers": ("Von;Nach|1;2|2;3", {}, 2),
    "from and to": ("trip_id,from_stop_id,to_stop_id,length|t,1,2,4|t,2,3,5", {}, 9),
    "start and end": ("start_floor,end_floor,lift|1,2,A|2,3,B", {}, 2),
    "1 and 2": ("gene1,gene2|TP53,MDM2|MDM2,BRCA1", {}, 2),
    "directed GraphML": ("|".join(nx.generate_graphml(CYCLE)), {}, 2),
    "directed GML": ("|".join(nx.generate_gml(CYCLE)), {}, 2),
    "directed Pajek": ("|".join(nx.generate_pajek(CYCLE)), {}, 2),
    "a year heads the weights": (
        "Exporter,Importer,2019|Peru,Chile,30|Chile,Brazil,70",
        {},
        Asks(
            "header",
            {"--header --src Exporter --dst Importer --weight 3": 100, "--no-header": 2019},
        ),
    ),
    "neighbours in one cell": (
        "source,target|a,b;c|b,a;d|c,a|d,b",
        {},
        Asks("'b;c' may be several", {"--format adjlist --skip-rows 1": 3, "--ids text": 2}),
    ),
    "counts": ("4 3|1 2|2 3|1 4", {}, counts(3, 2)),
    "counts of sparse ids": ("3 2|2 10|10 20", {}, counts(2, 3)),
    **{
        f"the end {null}": (
            BOSSES.format(null),
            {},
            Asks("line 2: .* missing end", {"--missing-end no-edge": 2, "--missing-end id": 5}),
        )
        for null in NULLS
    },
    "the names Nan and NAN": ("source,target|Ann,Nan|Nan,Bob|Bob,Cy", {}, 3),
    "thousands or decimals": (
        "Source;Target;Weight|a;b;1.200|b;c;950",
        {},
        Asks("line 2: the point", {"--thousands .": 2150, "--decimal .": 951.2}),
    ),
    "zeros before some ids": (
        "01001,1002|01002,1003|01003,1004",
        {},
        Asks("'01002' and '1002'", {"--ids numbers": 3, "--ids text": 1}),
    ),
    "2.0 beside 2": (
        "x,2.0|2,y|y,z",
        {},
        Asks("same number", {"--ids numbers": 3, "--ids text": 2}),
    ),
    "Unix times": (
        "1 2 1500000017|2 3 1500000042",
        {},
        Asks("times", {"--unweighted": 2, "--weight 3": 3000000059}),
    ),
    "row numbers": (
        "1,10,11|2,11,12|3,12,13",
        {},
        Asks("two ends", {"--src 2 --dst 3 --unweighted": 3, "--src 1 --dst 2": 13}),
    ),
    "totals": (
        "from,to,distance|a,b,3|b,c,4|a,c,9|Total,all,16",
        {},
        Asks("line 5: the last row", {"--skip-footer 1": 7, "--skip-footer 0": 16}),
    ),
    "a row that opens with #": (
        "source,target|Depot,# 1 Dock|# 1 Dock,Yard|Yard,Gate",
        {},
        Asks("line 3: .*comment or an edge", {"--comments none": 3, "--comments '#%'": 1}),
    ),
    "weight and distance": (
        "src,dst,weight,distance|1,2,1,5|2,3,1,6",
        {},
        Asks("could each be the weight", {"--weight weight": 2, "--weight distance": 11}),
    ),
    "one-way streets": (
        "src,dst,oneway|1,2,yes|2,3,yes|3,1,yes|3,4,no",
        {},
        Asks("'oneway' marks", {"--directed": 3, "--undirected": 2}),
    ),
    "Cytoscape's edge table": (
        "SUID,name,selected|7,A (pp) B,false|8,B (pp) C,false",
        {},
        "'name' holds both ends.*split it",
    ),
    "a huge entry": (
        "0,1,1.7976931348623157e308,2|1,0,1,1|1,1,0,1|1,1,1,0",
        {},
        r"line 1, column 3: 1.79\S+ is too large for a length.* no edge",
    ),
    "a space in a weight": (
        "a,b,950|b,c,1 200",
        {},
        Asks("line 2: the weight '1 200'", {"--decimal . --thousands ' '": 2150}),
    ),
    "a unit": ("a,b,950|b,c,12 km", {}, "line 2: the weight '12 km' .*no unit[^-]*$"),
    "a path": ("1 2|2 3|3 4", {}, 3),
    "a weighted path": ("1,2,5|2,3,7|3,4,1", {}, 13),
    "three decimals": ("1 2 1.234|2 3 5.678", {}, 6.912),
    "letter case": ("Paris,Lyon|lyon,Nice|Nice,Paris", {}, Warns(3, "'Lyon' and 'lyon'")),
    "inner spaces": ("src,dst|Le Mans,a|a,Le  Mans", {}, Warns(2, "'Le  Mans' and 'Le Mans'")),
}

TOPS = {
    "counts of a small graph": ("5 4|1 2|2 3|3 5|1 4", {}, counts(4, 2)),
    "counts, headed": ("5 4|1 2|2 3|3 5|1 4", HEADED, 4),
    "counts, stated edges": ("5 4|1 2|2 3|3 5|1 4", {"format": "edgelist"}, 2),
    "three counts": ("4 3 9|0 1 1|1 2 1|2 3 1", {}, counts(3, 12)),
    "counts of dozens": ("40 39|" + path(0, 39), {}, 39),
    "counts below a comment": ("#vertices edges|39,40,99|" + path(1, 40, "{},{},1"), {}, 39),
    "a matrix's size line": ("40 40 39|" + path(1, 40, "{} {} 2"), {}, 78),
    "counts of arcs": ("40 78 99|" + path(0, 39, "{0} {1} 1|{1} {0} 1"), {}, 39),
    "counts of words": ("40 39 99|" + path(0, 39, "v{} v{} 1"), {}, 39),
    "counts that are not met": ("40 70 99|" + path(0, 39, "{} {} 1"), {}, counts(39, 99)),
    "no counts after all": ("40 38|" + path(0, 39), {}, 39),
    "a falling path": ("|".join(f"{v} {v - 1}" for v in range(40, 0, -1)), {}, counts(39, 40)),
    "counts on two lines": ("3|2|0 1 0.5|1 2 0.5", {}, 1),
    "one count": ("3|1 2|2 3", {}, 2),
    "false narrow counts": ("3 7|0 1 2|1 2 2", {}, Asks("promise 7 rows", {"--skip-rows 1": 4})),
    "a first edge 0,1": ("0,1|0,5|5,6|6,1", {}, 2),
    "column numbers, headed": ("0,1|0,5|5,6|6,1", HEADED, 3),
    "column numbers that do not recur": ("0,1|5,6|6,7", {}, either(2, 2)),
    "column numbers above words": ("0,1,2|a,b,0.5|b,c,0.5", {}, 1),
    "column numbers above decimals": ("0,1,2|0,5,0.5|5,1,0.25", {}, either(0.75, 0.75)),
    "numbered vertices": ("v1 v2|v2 v3", {}, 2),
    "numbered vertices apart": ("node1 node2|node3 node4|node4 node5", {}, 2),
    "one column named": ("0,1,weight|0,5,1|5,6,1|6,1,1", {}, 3),
    "an index and a weight": (",0,1,weight|0,5,6,2|1,6,7,3", {}, 5),
    "an index that repeats": (",0,1|0,5,6|0,6,7|1,7,8|1,8,9", {}, 4),
    "an index above words": (",a,b|0,p,q|1,q,r", {}, 2),
    "two levels": (",,a,b|0,0,b,q|0,1,q,r", {}, 2),
    "an index and three numbers": (",0,1,2|0,5,6,2|1,6,7,3", {}, 5),
    "an index read back": ("Unnamed: 0,a,b|0,5,6|1,6,7", {}, 2),
    "R's row names": ('"from" "to"|"1" 1 2|"2" 2 3|"3" 3 4', {}, 3),
    "R's row names and header": ('"V1" "V2"|"1" 1 2|"2" 2 3|"3" 3 4', {}, 3),
    "R's rows of a subset": ('"from","to","weight"|"4","a","b",2|"9","b","c",3', {}, 5),
    "a printed frame": ("  from to|1    a  b|2    b  c", {}, 2),
    "a name too few": (
        "from to|1 5 6|2 6 7|3 7 8",
        {},
        Asks("2 names for 3", {"--src from --dst to": 3, "--src 1 --dst 2": 8}),
    ),
    "a name too few, by position": ("from to|1 5 6|2 6 7|3 7 8", {"src": 2, "dst": 3, **HOPS}, 3),
    "unknown words above words": ("follower,followed|ann,bob|bob,cy", {}, either(2, 2)),
    "a header among the ids": ("start,end|end,x|x,y", {}, either(2, 3)),
    "a header by name": ("u v|u v|v w", {"src": "u", "dst": "v"}, 2),
    "a year above integers": ("src,dst,2020|1,2,5|2,3,6", {"weight": 3}, 11),
    "a year by its name": ("src,dst,2020|1,2,5", {"weight": 2020}, "so give --weight 3"),
    "vertices named as ends": ("source,target,5|target,c,6", {}, 11),
    "a title": ("Roads from north to south|src,dst|1,2|2,3", {}, 2),
    "a title with no header": ("x y 3|1 2|2 3", {}, 2),
    "an odd title": ("(draft) of it|1 2|2 3", {}, Asks("line 2", {"--skip-rows 1": 2})),
    "rows to skip": ("1 2|9 8 7|2 3|3 4", {"skip_rows": 2}, 2),
    "a Markdown table": (b"|src|dst|\n|---|:-:|\n|a|b|\n|b|c|\n", {}, 2),
    "a footer": ("1 2 5|2 3 7|end of file", {}, Asks("unlike the others", {"--skip-footer 1": 12})),
    "a footer of two words": (
        path(1, 6) + "|the end",
        {},
        Asks("last row", {"--skip-footer 1": 5}),
    ),
    "two summary rows": (
        "From,To,Distance|a,b,3|b,c,4|Total,all,7|Average,all,3.5",
        {},
        Asks("last row", {"--skip-footer 2": 7}),
    ),
    "the name Max": ("From,To|Ann,Bob|Bob,Max", {}, 2),
    "a title with a number": ("Graph 1|1 2|2 3", {}, either(2, 3)),
    "two doubts": (
        "Von;Nach;km|a;NULL;1.200|a;b;950|b;c;2.500",
        {},
        Asks(
            "(?s)two ends.*weight.*thousands.*missing",
            {"--src Von --dst Nach --weight km --thousands . --missing-end no-edge": 3450},
        ),
    ),
}

COLUMNS = {
    "arrows": ("1 -> 2|2 -> 3|3 -> 1", {}, 2),
    "arrows, undirected": ("1 -> 2|2 -> 3|3 -> 1", EDGES, 1),
    "mixed arrows": ("1 => 2|3 <- 2|3 -- 4|4 -> 1", {}, 3),
    "a late arc": (path(0, 1200, "{} -- 0") + "|0 -> -1|-1 -> -2|-2 -> 0", {}, 3),
    "dashes": ("a -- b|b -- c|c <-> d", {}, 3),
    "arrows and weights": ("a,→,b,2|b,→,c,3", {}, 5),
    "a colon before the weight": ("a - b : 2|b - c : 3", {}, 5),
    "a row with no arrow": (path(0, 300, "{} -> {}") + "|7 8 9", {}, "line 301: expected an arrow"),
    "an arrow in a field": ("a ->b|b ->c", {}, "line 1: '->b' has an arrow inside"),
    "a weight in an arrow": ("1 -5-> 2|2 -7-> 3", {}, "line 1: '-5->' has an arrow inside"),
    "a relation": ("p binds q|q binds r|r binds s", HOPS, Asks("ends", {"--src 1 --dst 3": 3})),
    "a relation of numbers": (
        "1 pp 2|2 pp 3|3 pp 4",
        {},
        Asks("ends", {"--src 1 --dst 3 --unweighted": 3}),
    ),
    "a relation last": ("p q binds|q r binds|r s binds", HOPS, 3),
    "row numbers and words": (
        "0,p,q|1,q,r|2,r,s",
        {},
        Asks("ends", {"--src 2 --dst 3 --unweighted": 3}),
    ),
    "four columns": (
        "7 1 2 0.5|8 2 3 4",
        {},
        Asks("no header", {"--src 2 --dst 3 --weight 4": 4.5}),
    ),
    "scores": (
        "home,away,score1,score2|a,b,1,2|b,c,2,0",
        {},
        Asks("ends", {"--src home --dst away --unweighted": 2}),
    ),
    "a period": (
        "Employee,Manager,Start,End|ann,bob,2020-01-01,2021-01-01|bob,cy,2019-03-01,2022-01-01",
        {},
        Asks("ends", {"--src Employee --dst Manager": 2}),
    ),
    "start and end after others": ("Line,Mode,Start,End|U1,rail,a,b|U2,rail,b,c", {}, 2),
    "a colon after the second end": ("A -> B: 3|B -> C: 4", {}, "'B' and 'B:' may be one vertex"),
    "ends around a hyphen": ("A-B 3|B-C 4", {}, "'A-B' may hold two values"),
    "a weight after a blank": ("A,B: 3|B,C: 4", {}, "'B: 3' may hold two values"),
    "ids with hyphens and numbers": ("x-ray,Gate 3|Gate 3,Gate 4", {}, 2),
    "equal weights": ("src,dst,weight,length|1,2,5,5|2,3,6,6.0", {}, 11),
    "Gephi's types": ("Source,Target,Type|1,2,Directed|2,3,Undirected|3,1,Directed", {}, 2),
    "Gephi's edges": ("Source,Target,Type|1,2,Undirected|2,3,Undirected|3,1,Undirected", {}, 1),
    "an unknown type": (
        "source,target,Type|1,2,Directed|2,1,Odd",
        {},
        "line 3: 'Odd'.*--undirected",
    ),
    "other types": ("source,target,Type|1,2,road|2,3,rail|3,1,road", ARCS, 2),
    "two-way streets": ("src,dst,oneway|1,2,no|2,3,no|3,1,no", {}, 1),
    "a late one-way street": (
        "src,dst,oneway|" + "1,2,no|" * 1200 + "2,3,yes|3,4,yes|4,2,yes",
        {},
        Asks("line 1202: .*one-way", {"--directed": 3, "--undirected": 2}),
    ),
    "one-way streets in Parquet": (
        parquet(
            (1, 2, True), (2, 3, True), (3, 1, False), (3, 4, False), names=("u", "v", "oneway")
        ),
        {},
        Asks("one-way", {"--directed": 3, "--undirected": 2}),
    ),
    "a null in Parquet": (
        parquet((1, 2, 3), (2, None, None), (None, None, 1), (7, None, 9)),
        {},
        Asks("null or blank", {"--missing-end no-edge": 3}),
    ),
    "prose": (PROSE, {}, Asks("'road' is not a number", {"--unweighted": 3})),
    "prose, csv": (PROSE, {"format": "csv", **HOPS}, 3),
    "prose in every row": ("A,B,go from x to y|B,C,go on foot to z", HOPS, 2),
    "prose, other header": (STOPS, {}, Asks("'Minutes'", {"--weight Minutes": 10})),
    "prose, by position": (STOPS, {"src": 1, "dst": 2, "weight": 3}, 10),
    "ragged prose": ("a,b,x|b,c|c,d,y,z|d,e", HOPS, "found 2 in 'b,c'"),
    "a weight that is a vertex": ("Rome Paris 4|Le Mans Rome|a b 1", {}, "but a vertex[^-]*$"),
    "a bad weight": ("1,2,5|2,3,-1|3,4,1", {}, Asks("line 2: .*negative", {"--unweighted": 3})),
    "a bad weight and a bad row": ("1,2,5|2,3,-1|3|4,5,1", {}, "(?s)^(?!.*--unweighted)"),
}

MARKS = {
    "commas in ids": (
        "Li,J Ng,K 5|Ng,K Wu,M 7",
        {},
        Asks("split at", {"--separator blanks": 12}),
    ),
    "commas below a header": ("From To|Ng,K Wu,M|Ng,K Li,J", {}, 2),
    "a tab among commas": ("a\tb,c\t1|a\td\t2", {"format": "csv"}, 3),
    "commas stated": ("7 8,5 6|5 6,7 9", {"format": "csv"}, 2),
    "spaces stated": ("a,b c|a,b d", {"format": "spaces"}, 2),
    "colons stated": ("a:b:2|b:c:3", {"separator": ":"}, 5),
    "padding before quotes": ('a, "b, c" , 1|"b, c",d,2', {}, 3),
    "quotes among blanks": ('"a  b"   c\t1|  c "d e" 2 # far', {}, 3),
    "rows of separators": ("1,2,3,,|,,,,|2,3,4|3,4,5,", {}, 12),
    "a line break in a note": ('src,dst,note|1,2,"a||# b"|2,3,c', {}, 2),
    "a quote that swallows a row": (
        'src,dst,note|1,2,"a|2,3,b|3,4,"c|4,5,d',
        {},
        "line 2: a quote",
    ),
    "an error first": (
        "src,dst,weight|1,2,1|#REF!,2,5|2,3,1",
        {},
        Asks("line 3: '#REF!'", {"--missing-end no-edge": 2}),
    ),
    "a row of errors": (
        "src,dst,weight|a,b,1|#N/A,#N/A,#N/A|b,c,2",
        {},
        Asks("line 3: an end may be missing", {"--missing-end no-edge": 3}),
    ),
    "a blank end": ("a,b|b,|b,c", {}, Asks("line 2: .*blank", {"--missing-end no-edge": 2})),
    "hashtags among integers": ("1 2|#python #java|2 3", {}, 2),
    "only hashtags": ("#python,#java|#java,#go", {}, Asks("comments", {"--comments none": 2})),
    "a hashtag among words": ('a,b,1|#go,b,"5"', {}, Asks("line 2", {"--comments none": 6})),
    "quoted hashtags": ('src,dst|"#python",#java|"#java",#go', {}, 2),
    "plain comments": ("#src,dst|1,2|# 2,9|#later,|#one|2,3", {}, 2),
    "colours": ("a b #f00 5|b c #0f0 6", {"src": 1, "dst": 2, "weight": 4}, 11),
    "a late comment": ("1 2|" * 1200 + "2 3 # last", {}, 2),
    "a late semicolon": ("1,2|" * 1200 + "2,3;|3,4", {}, 3),
    "ids that end in a mark": ("src,dst|a,b;|b;,c", {}, Asks("ends with", {"--ids text": 2})),
    "a comment in an id": ("src,dst|a,b # first|b,c", {}, "line 2: .*may hold a comment"),
    "slashes": ("// my graph|a b|b c|// the end", {}, 2),
    "slashes in ids": ("//a/x //b/x|//b/x //c/x", {}, 2),
    "ids that resemble marks": ("src,dst|Nancy,nullable|nullable,C#|C#,a-b|a-b,1e5x", {}, 4),
    "rounded ids": ("src,dst|1.23457E+11,2.5E+11", {}, "exponent"),
    "zeros before all ids": ("001,002|002,003", {}, 2),
    "ids as floats": ("1.0,2|2.0,3|3.000000000000000000e+00,4", {}, 3),
    "a no-break space inside": ("src,dst|a,Le Mans|Le\xa0Mans,c", {}, 2),
    "full-width letters": ("src,dst|a,Oslo|Ｏｓｌｏ,c", {}, 2),
    "full-width letters, as spelt": ("src,dst|a,Oslo|Ｏｓｌｏ,c", {"ids": "text"}, 1),
    "a full stop": ("src,dst|a,Oslo|Oslo.,c", {}, Asks("line 3: .*one vertex", {"--ids text": 1})),
    "abbreviations": ("src,dst|Acme Inc.,Bee Ltd.|Bee Ltd.,c", {}, 2),
    "a zero-width space": ("src,dst|a,b|\u200bb,c", {}, 2),
    "a word among integers": ("x 0|" + path(0, 20), {}, Warns(21, "text, because of .'x'")),
    "points in every row": ("1;2;1.500|2;3;2.500", {}, Asks("point", {"--thousands .": 4000})),
    "commas in every row": ("1;2;1,500|2;3;2,500", {}, 4),
    "a late point": ("1\t2\t950|" * 1200 + "2\t3\t1.500", {}, "line 1201: the point"),
    "a late decimal point": ("1;2;1.500|" * 1200 + "2;3;0.500", {}, 2),
    "a late decimal comma": ("1;2;1.500|" * 1200 + "2;3;0,5", {}, 1500.5),
    "thousands with no mark": ("1;2;1.500|2;3;2500", {}, 2501.5),
    "thousands": ('a,b,46.5|b,c,"1,025.5"|c,d,"2,000"', {}, 3072),
    "thousands by points": ("a;b;46,5|b;c;1.025,5", {}, 1072),
    "thousands among blanks": ("1 2 46.5|1 3 1,025.5", {}, 1072),
    "thousands at odds": ("a;b;46,5|b;c;1,025.5", {}, "line 2: the weight '1,025.5'[^#]*$"),
    "another code page": (b"\xcc\xee;\xca\xe8\n\xca\xe8;x\n", {"encoding": "cp1251"}, 2),
    "a code page that is stated wrongly": (
        b"a,b\nb,Zo\xeb\n",
        {"encoding": "utf-8"},
        Asks("line 2: the text is not UTF-8", {"--encoding cp1252": 2}),
    ),
}

FORMATS = {
    "a list of neighbours": ("0 1 2|1 3|2|3", {}, Asks("line 2", {"--format adjlist": 3})),
    "neighbours after colons": ("0: 1, 2|1: 3|2:", {}, Asks("colon", {"--format adjlist": 3})),
    "neighbours after arrows": ("1 -> 2 3|2 -> 4 5", ADJLIST, 2),
    "neighbours after dashes": ("1 -- 2 3|2 -- 4|3 -- 5", ADJLIST, 4),
    "adjlist, tight colons": ("% note|a:b,c|b:d", ADJLIST, 3),
    "adjlist, colons in ids": ("go:1 go:2|go:2 go:3|go:3", ADJLIST, 2),
    "adjlist, counts": ("3 2|0 1|1 2|2", ADJLIST, counts(2, 3)._replace(cause="header")),
    "adjlist, -1": ("0 1 -1|1 2 -1|2 -1", ADJLIST, "-1 ends every line"),
    "adjlist, two marks": ("a b,c|b d", ADJLIST, 3),
    "adjlist, weights": ("0 1,5 2,7|1 2,3", ADJLIST, "line 1: '1,5' is no vertex id"),
    "adjlist, weights of words": ("a b:2 c:3|b c:1|c", ADJLIST, "line 1: 'b:2' may not be one id"),
    "adjlist, comma": ({"g.adjlist": "a b|b c,d|c,d e"}, {}, 3),
    "adjlist, colons": ({"g.adjlist": "0:1:|1:2:|2:"}, {}, 2),
    "adjlist, dashes": (STAMP + "a-b|b-c|c", {}, 2),
    "adjlist, split id": (STAMP + "New York Rome|Rome", {}, "'York' has no line"),
    "SIF with lists": ({"g.sif": "a\tpp\tb c\td|d\tpd\te|f"}, {}, 3),
    "NetworkX, split id": ("New York Rome {}", {}, "holds a space"),
    "KONECT, two sides": ("% mirror|% bip unweighted|% 2 2 1|1 1|2 1", {}, 2),
    "KONECT, repeats": ("% sym positive|1 2 5|2 3 7", {}, 2),
    "KONECT, repeats as lengths": ("% sym positive|1 2 5|2 3 7", {"weight": 3}, 12),
    "KONECT, arcs": ("% asym unweighted|1 2|2 3|3 1", {}, 2),
    "KONECT, additions": ("% sym dynamic|1 2 +1 10|2 3 +1 11", {}, 2),
    "KONECT, a removal": ("% sym dynamic|1 2 1 10|1 2 -1 12", HOPS, "line 3: .*removes an edge"),
    "not KONECT": ("% sym links by size|1 2 5|2 3 7", {}, 12),
    "SNAP's comment": ("# Directed graph: web.txt|1 2|2 3|3 1", {}, 1),
    "DIMACS arcs": ("p sp 3 3|a 1 2 1|a 2 3 1|a 3 1 1", {}, 2),
    "a general matrix": (
        "%%MatrixMarket matrix coordinate pattern general|3 3 3|1 2|2 3|3 1",
        {},
        1,
    ),
    "METIS, each arc once": ("4 3|2|3|4|", {}, 3),
    "METIS, a multigraph": ("3 7 100|2 2 1|1 1 3|2", {}, 2),
    "METIS by chance": (
        "4 4|2 4|1 3|2 4|1 3",
        {},
        Asks("METIS", {"--format metis": 2, "--format edgelist": 1}),
    ),
    "TNTP": (LINKS, {}, 10),
    "TNTP, another column": (LINKS, {"weight": "capacity"}, 18),
    "TNTP, empty field": (TNTP.format(9, "\t;", "", "\t;"), {}, 10),
    "TNTP, aligned": (TNTP.format("\t9", "\t;", "\t9", "\t;"), {}, 10),
    "TNTP, zones": ("<FIRST THRU NODE> 2|" + LINKS, {}, Warns(10, "zones")),
    "TNTP, cut": (LINKS.replace("LINKS> 2", "LINKS> 3"), {}, "line 2: the header promises 3"),
    "TNTP, negative": (LINKS.replace("\t6", "\t-6"), {}, "line 5: the weight -6 is negative"),
    "TNTP, trips": ("<NUMBER OF ZONES> 2|<END OF METADATA>|Origin 1", {}, "_net.tntp"),
    "LGL": ("# a|b 5|# b|c 5|# c|d 5", {}, "LGL.*Read_Lgl"),
    "LGL of a star": ("# a|b 5|c 7", {}, Asks("LGL", {"--format edgelist": 1})),
    "comments by vertex": ("# v1|1 2|1 3|# v2|2 4", {}, 3),
    "TGF": ("1 a|2 b|3 c|#|1 2|2 3", {}, "TGF"),
    "a bare comment": ("1 2|2 3|#|3 4", {}, 3),
    "DL": ("DL n=3|format = edgelist1|data:|1 2|2 3", {}, "UCINET DL"),
    "DL matrix": ("dl|N=3|data:|0 1 0|1 0 1|0 1 0", {}, "UCINET DL"),
    "LEDA": ("# made today|LEDA.GRAPH|void|int|-2|2", {}, "LEDA"),
    "GDF": ("nodedef>name VARCHAR,label VARCHAR|a,A|edgedef>node1,node2|a,a", {}, "GDF"),
    "graph6": (nx.to_graph6_bytes(nx.path_graph(9), header=False), {}, "graph6"),
    "sparse6": (nx.to_sparse6_bytes(nx.path_graph(9)), {}, "sparse6"),
    "DOT": ("// roads|/* of|today */|digraph G|{|a -> b|}", {}, "DOT.*gv2gml"),
    "DIMACS flow": ("p max 2 1|n 1 s|n 2 t|a 1 2 5", {}, "DIMACS 'max'"),
    "Cytoscape": (json.dumps(nx.cytoscape_data(nx.path_graph(2))), {}, "Cytoscape"),
    "yEd": (YED, {}, Asks("labels", {"--weight label": 12, "--unweighted": 2})),
    "Pajek label": ('*Vertices 2|*Edges|1 2 l "5"', {"weight": "label"}, 5),
    "isDirect": (IS_DIRECT, {}, 2),
    "Pajek description": ("*Network n|*Description a b|*Vertices 2|*Edges|1 2", {}, 1),
    "Pajek relations": ("*Vertices 3|*Edges|1: 1 2|2: 2 3", {}, Warns(2, "2 relations")),
    "GML, no id": (
        "graph [ node [ id 0 ] node [ ] node [ id 1 ] edge [ source 0 target 1 ] ]",
        {},
        1,
    ),
    "two sides": (",e1,e2|ann,1,1|bob,0,1", {}, "(?s)adjacency matrix.*bipartite"),
    "labels as R spells them": (",X7,X9|7,0,2|9,3,0", MATRIX, 2),
    "* on the diagonal": (",a,b,c|a,*,4,0|b,4,*,7|c,0,7,*", {}, 11),
    "X on the diagonal": ("X 4 0 0|4 X 7 0|0 7 X 1|0 0 1 X", {}, 12),
    "a blank label": (",a,,c|a,0,4,0|,4,0,7|c,0,7,0", {}, 11),
    "triangle": ("0|4 0|0 7 0|0 0 1 0", {}, 12),
    "labelled triangle": (",a,b,c|a,X|b,4,X|c,0,7,X", {}, 11),
    "triangle, no diagonal": ("3|a|b 4|c 0 7", {}, 11),
    "triangle in doubt": ("4|5 7|1 2 3", MATRIX, "no square"),
    "thousands in a matrix": (";a;b;c|a;0;46,5;0|b;0;0;1.025,5|c;0;0;0", {}, 1072),
    "a small matrix": (
        "0,4,0|4,0,7|0,7,0",
        {},
        Asks("matrix", {"--format matrix": 11, "--format edgelist": 0}),
    ),
    "formula": (workbook(a=[(1, 2, 5), (2, 3, "=2*50"), (3, 4, 7)]), {}, "C3: the formula"),
    "two sheets": (TWO_SHEETS, {}, Asks("sheets", {"--sheet tram": 5, "--sheet bus": 7})),
    "sheet by position": (TWO_SHEETS, {"sheet": 1}, 5),
    "no such sheet": (TWO_SHEETS, {"sheet": "car"}, "'tram', 'bus'"),
    "no sheets": ("1 2", {"sheet": 1}, "--sheet does not apply"),
    "no separator in Parquet": (LIVE, {"separator": ","}, "--separator does not apply"),
    "parts of two types": (
        {"a.parquet": parquet((1, 2, 5)), "b.parquet": parquet((2, 3, 0.5))},
        {},
        5.5,
    ),
    "a part that was not added": (
        {
            part(1): LIVE,
            part(1).replace("-1-1-", "-2-1-"): DEAD,
            "_started_1": "",
            "_committed_1": COMMITTED,
        },
        {},
        2,
    ),
    "an empty commit": (
        {part(1): LIVE, part(2): DEAD, "_started_2": "", "_committed_2": ""},
        {},
        2,
    ),
    "Hive": ({"base_5/000000_0": LIVE, "delta_4_4/000000_0": DEAD}, {}, "Hive.*table:"),
    "not Hive": ({"delta_2023_2024/a.parquet": LIVE}, {}, 2),
    "Iceberg files that lie apart": ({ICEBERG: LIVE}, {}, "Iceberg"),
}
CASES = DEFAULTS | TOPS | COLUMNS | MARKS | FORMATS
assert len(CASES) == sum(map(len, (DEFAULTS, TOPS, COLUMNS, MARKS, FORMATS)))


def written(folder, content):
    """The path to give, from ``folder``."""
    files = content if isinstance(content, dict) else {"g.txt": content}
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        lines = text if isinstance(text, bytes) else re.sub(r"\||(?<=.)\Z", "\n", text).encode()
        (folder / name).write_bytes(lines)
    return next(iter(files)) if len(files) == 1 else ""
