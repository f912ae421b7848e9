"""What import-linter cannot see: calls, as opposed to imports."""

import ast

from tests.support.files import CHECKOUT

PACKAGE = CHECKOUT / "premisagent"


def folders_that_use(*attributes):
    return {
        str(path.parent.relative_to(PACKAGE))
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and node.attr in attributes
    }


def test_only_the_catalog_and_its_queries_run_sql_on_it():
    assert folders_that_use("sql", "rows_where") == {"store/catalog", "store/queries"}
