"""Print today's schema as SQL: the tables, then sql/functions and sql/views in a working order.

A new migration takes its frozen copy from here, and a test holds all migrations equal to it.
"""

import re
from graphlib import TopologicalSorter

from sqlalchemy import create_mock_engine

from fclocate.db.files import SQL_FOLDER
from fclocate.db.tables import metadata


def table_statements() -> list[str]:
    statements = []

    def record(statement, *_):
        text = str(statement.compile(dialect=engine.dialect)).strip()
        statements.append(re.sub(r" +\n", "\n", text).replace("\t", "    ") + ";\n")

    engine = create_mock_engine("postgresql+psycopg://", record)
    metadata.create_all(engine, checkfirst=False)
    return statements


def object_statements() -> list[str]:
    paths = sorted([*SQL_FOLDER.glob("functions/*.sql"), *SQL_FOLDER.glob("views/*.sql")])
    texts = [path.read_text(encoding="utf-8") for path in paths]
    objects = {re.search(r"CREATE \w+ ([\w.]+)", text)[1]: text for text in texts}

    def needs(name: str) -> list[str]:
        mentioned = re.findall(r"fclocate\w*\.\w+", objects[name].split("COMMENT ON")[0])
        return [other for other in mentioned if other in objects and other != name]

    order = TopologicalSorter({name: needs(name) for name in objects}).static_order()
    return [objects[name] for name in order]


if __name__ == "__main__":
    print("\n".join(table_statements() + object_statements()), end="")
