"""Only spark/internals.py uses what PySpark keeps private."""

import ast
import re
from pathlib import Path

import vertexprog

PACKAGE = Path(vertexprog.__file__).parent
PRIVATE = re.compile(
    r"_(j(vm|sc|df|c|rdd|conf|sparkSession|reader|write)|gateway|sc|client|plan|expr|"
    r"spark_session|explain_string|ensure_initialized|\w+_arrow|[a-z]+[A-Z]\w*)"
)


def private_attributes(file):
    """An object's own attributes, such as ``self._plan``, are not PySpark's."""
    nodes = ast.walk(ast.parse(file.read_text("utf-8")))
    used = (n for n in nodes if isinstance(n, ast.Attribute) and ast.unparse(n.value) != "self")
    return {node.attr for node in used if PRIVATE.fullmatch(node.attr)}


def test_one_file_has_all_private_calls():
    found = {file: private_attributes(file) for file in PACKAGE.rglob("*.py")}
    assert {"_jvm", "_jdf", "_plan"} <= found.pop(PACKAGE / "spark/internals.py")
    assert not {file: names for file, names in found.items() if names}
