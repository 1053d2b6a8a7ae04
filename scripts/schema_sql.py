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
    homes = {name: text for text in texts for name in re.findall(r"CREATE \w+ ([\w.]+)", text)}

    def needs(text: str) -> list[str]:
        mentioned = re.findall(r"fclocate\w*\.\w+", text.split("COMMENT ON")[0])
        return [homes[name] for name in mentioned if homes.get(name, text) != text]

    return list(TopologicalSorter({text: needs(text) for text in texts}).static_order())


if __name__ == "__main__":
    print("\n".join(table_statements() + object_statements()), end="")
