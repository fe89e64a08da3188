"""A Pregel in plain Python, and seeded random programs that both it and Spark can run.

An expression is a pair: SQL, and a function of a dict with the same names.
"""

import random
from collections import defaultdict
from types import SimpleNamespace

from pyspark.sql import functions as F

import vertexprog

MERGES = {
    "min": (F.min, min),
    "sum": (F.sum, sum),
    "count": (lambda m: F.count(F.lit(1)), len),  # it would count null messages if it saw them
    "spread": (lambda m: F.max(m) - F.min(m), lambda values: max(values) - min(values)),
}


def number(draw, names):
    """A sum of some of the named values, modulo 11."""
    terms = [(draw.randint(1, 5), name) for name in draw.sample(names, min(2, len(names)))]
    sql = " + ".join(f"{times} * coalesce({name}, 3)" for times, name in terms)
    return (
        f"CAST(({sql}) % 11 AS long)",
        lambda row: sum(t * (3 if row[name] is None else row[name]) for t, name in terms) % 11,
    )


def condition(draw, names):
    (sql, value), limit = number(draw, names), draw.randint(6, 9)
    return f"{sql} < {limit}", lambda row: value(row) < limit


def message(draw, names):
    sql, value = number(draw, names)
    if draw.random() < 0.5:
        return sql, value
    return f"nullif({sql}, 4)", lambda row: None if value(row) == 4 else value(row)


def random_case(seed):
    draw = random.Random(seed)

    def maybe(chance, make, names):
        return make(draw, names) if draw.random() < chance else None

    case = SimpleNamespace(directed=draw.random() < 0.6, always_active=draw.random() < 0.35)
    case.vertices = {v: {"id": v, "a": draw.randrange(11)} for v in range(16)}
    case.edges = [(draw.randrange(14), draw.randrange(14), draw.randrange(9)) for _ in range(30)]
    case.aggregator = maybe(0.4, number, ["a", "b", "_superstep"])
    shared = ["_superstep", *["_aggregated.total"] * bool(case.aggregator)]
    own = ["id", "a", "b", *shared]
    arc = ["src.a", "src.b", "edge.w", "dst.a", "dst.id", *shared * (draw.random() < 0.4)]
    case.initial = number(draw, ["id", "a", "_superstep"])
    case.back = maybe(0.4, message, arc)
    case.message = maybe(0.6 if case.back else 1, message, arc)
    case.merge = draw.choice(sorted(MERGES))
    case.when = maybe(0.4, condition, ["src.a", "edge.w", "edge.dst", *shared])
    case.senders, case.accept = maybe(0.3, condition, own), maybe(0.4, condition, [*own, "message"])
    case.update = {"a": number(draw, ["message", "b"]), "b": number(draw, [*own, "message"])}
    case.halt = maybe(0.3, condition, shared)
    case.rests = draw.random() < 0.7  # only an active vertex may send
    if seed % 3 == 2:  # rounds in which nothing is sent, or nothing accepted
        period = f"_superstep % 2 = {seed % 2}", lambda row: row["_superstep"] % 2 == seed % 2
        setattr(case, draw.choice(["senders", "senders", "accept", "when"]), period)
    case.active = None if case.always_active else maybe(0.6, condition, ["id", "b"])
    return case


def on_spark(spark, case, max_rounds, **options):
    def column(pair):
        return pair and F.expr(pair[0])

    def frame(rows, columns):
        values = ", ".join(f"({', '.join(f'{x}L' for x in row)})" for row in rows)
        return spark.sql(f"SELECT * FROM VALUES {values} AS given({columns})")

    program = vertexprog.VertexProgram(
        initial={"b": column(case.initial)},
        message=column(case.message),
        message_to_source=column(case.back),
        merge=MERGES[case.merge][0],
        update={name: column(value) for name, value in case.update.items()},
        when=column(case.when),
        accept=column(case.accept),
        senders=case.senders and (F.col("_active") | (not case.rests)) & column(case.senders),
        always_active=case.always_active,
        aggregators={"total": F.sum(column(case.aggregator))} if case.aggregator else {},
        halt=case.halt and ~column(case.halt),
    )
    vertices = frame((row.values() for row in case.vertices.values()), "id, a")
    options |= {"active": column(case.active), "directed": case.directed, "max_rounds": max_rounds}
    edges = frame(case.edges, "src, dst, w")
    with vertexprog.run_program(program, vertices, edges, **options) as run:
        table = sorted(map(tuple, run.vertices.collect()))
    totals = [values.get("total") for values in run.aggregates]
    return table, run.messages, run.updates, totals, run.converged


def in_python(case, max_rounds):
    def holds(pair, row):
        return pair is None or pair[1](row)

    state = {
        v: {**row, "b": case.initial[1]({**row, "_superstep": 0})}
        for v, row in case.vertices.items()
    }
    active = {v for v, row in state.items() if holds(case.active, row)}
    arcs = case.edges + [(v, u, w) for u, v, w in case.edges if u != v and not case.directed]
    messages, updates, totals, converged = [], [], [], False
    wakes = case.senders and not case.rests
    texts = [case.aggregator, case.back, case.message, case.when, case.senders, case.accept]
    timed = any("_superstep" in pair[0] for pair in (*texts, *case.update.values()) if pair)
    while True:
        shared = {"_superstep": len(updates)}
        if case.aggregator:
            values = (case.aggregator[1](row | shared) for row in state.values())
            shared["_aggregated.total"] = sum(values)
        totals.append(shared.get("_aggregated.total"))
        converged |= bool(updates) and not holds(case.halt, shared)
        if converged or len(updates) == max_rounds:
            break
        senders = {
            v for v in (state if wakes else active) if holds(case.senders, state[v] | shared)
        }
        inbox = defaultdict(list)
        for u, v, w in arcs:
            row = {
                f"{end}.{k}": x
                for end, at in (("src", u), ("dst", v))
                for k, x in state[at].items()
            }
            row |= shared | {"edge.w": w, "edge.dst": v}
            for sent, sender, receiver in ((case.message, u, v), (case.back, v, u)):
                carries = sent and sender in senders and holds(case.when, row)
                if carries and (value := sent[1](row)) is not None:
                    inbox[receiver].append(value)
        updated = set()
        for v in list(state if case.always_active else inbox):
            heard = MERGES[case.merge][1](inbox[v]) if v in inbox else None
            row = state[v] | shared | {"message": heard}
            new = state[v] | {name: value[1](row) for name, value in case.update.items()}
            forced = case.accept and not case.always_active
            if holds(case.accept, row) and (forced or new != state[v]):
                state[v] = new
                updated.add(v)
        before = active
        active = set(state) if case.always_active else updated | (active - senders)
        messages.append(sum(map(len, inbox.values())))
        updates.append(len(updated))
        stuck = not updated and active == before and not timed and not case.halt
        converged = stuck or (not active and not (wakes and case.halt))
    table = sorted(tuple(row.values()) for row in state.values())
    return table, tuple(messages), tuple(updates), totals, converged
