/** The PySpark program that runs a notebook's steps. It is text here, so that the bundle and the tests both have it. */
import { LOCAL_HOST, STORAGE_URI } from './local-request';
import { RESULT_MARKER } from './notebook-result';

export const STEPS_FILE = 'sparkslice-notebook.json';

export const NOTEBOOK_RUNNER = String.raw`import json
import linecache
import re
import sys
import traceback
import types

import py4j.protocol
from pyspark.sql import DataFrame, SparkSession

STORAGE_URI = re.compile(r"${STORAGE_URI.source}", re.IGNORECASE)
SHOWN_ROWS = 1000
exit_values = []


# Neither is an Exception, so that a notebook's "except Exception" lets them pass.
class NotebookExit(BaseException):
    pass


class NotSupported(BaseException):
    pass


def unsupported(what):
    return NotSupported(what + " is not supported by the local workspace.")


def exit_notebook(value=""):
    exit_values.append(str(value))
    raise NotebookExit()


class Utility(types.ModuleType):
    """Has every member, and fails with the full name of the one that is used."""

    def __getattr__(self, name):
        if name.startswith("_"):
            raise AttributeError(name)
        return Utility(self.__name__ + "." + name)

    def _refuse(self, *args, **kwargs):
        raise unsupported(self.__name__)

    __call__ = __getitem__ = __iter__ = __contains__ = __str__ = _refuse


def add_module(name, parent=None):
    module = Utility(parent.__name__ + "." + name if parent else name)
    if parent:
        setattr(parent, name, module)
    sys.modules[module.__name__] = module
    return module


def create_utilities():
    utilities = {name: add_module(name) for name in ("mssparkutils", "notebookutils")}
    for module in utilities.values():
        add_module("notebook", module).exit = exit_notebook
    utilities["notebookutils"].mssparkutils = utilities["mssparkutils"]
    sys.modules["notebookutils.mssparkutils"] = utilities["mssparkutils"]
    return {**utilities, "displayHTML": Utility("displayHTML"), "TokenLibrary": Utility("TokenLibrary")}


def map_storage_paths():
    """Every string passes here on its way to the JVM, so a path that is built from parts is mapped too."""
    escape = py4j.protocol.escape_new_line

    def map_and_escape(text):
        return escape(STORAGE_URI.sub(r"wasbs://\1@${LOCAL_HOST}", text) if isinstance(text, str) else text)

    py4j.protocol.escape_new_line = map_and_escape


def display(value, *args, **kwargs):
    if isinstance(value, DataFrame):
        value.show(SHOWN_ROWS, truncate=False)
    else:
        print(value)


def to_text(value):
    return value if isinstance(value, str) else json.dumps(value)


def to_bool(text):
    return {"true": True, "false": False}[text.lower()]


def convert(name, parameter):
    value, kind = parameter.get("value"), parameter.get("type")
    if value is None or kind is None:
        return value
    read = {"string": str, "int": int, "float": float, "bool": to_bool}.get(kind.lower())
    if read is None:
        raise unsupported("The type %s of the parameter %s" % (kind, name))
    try:
        return read(to_text(value))
    except (KeyError, ValueError):
        raise ValueError("The parameter %s is not of type %s." % (name, kind)) from None


def compile_cell(code, place):
    lines = code.split("\n")
    linecache.cache[place] = (len(code), None, [line + "\n" for line in lines], place)
    try:
        return compile(code, place, "exec")
    except SyntaxError as error:
        # Only a line that Python rejects can be a magic: any other may be inside a string.
        line = "".join(lines[(error.lineno or 1) - 1 :][:1])
        magic = re.match(r"\s*(?:\w+\s*=\s*)?(%%?\w+|!\s*\S+)", line)
        if not magic:
            raise
        if magic[1] in ("%run", "%%sql", "%%pyspark"):
            raise NotSupported(magic[1] + " must be at the start of its cell.") from None
        raise unsupported(("The shell command " if magic[1][0] == "!" else "The magic ") + magic[1]) from None


def run_step(step, scope, spark):
    kind = step["kind"]
    if kind == "python":
        exec(compile_cell(step["code"], step["place"]), scope)
    elif kind == "sql":
        for statement in step["statements"]:
            result = spark.sql(statement)
            if result.columns:
                display(result)
    elif kind == "parameters":
        scope.update({name: convert(name, each) for name, each in step["parameters"].items()})
    elif kind == "assign":
        scope.update(json.loads(step["json"]))
    else:
        raise NotSupported(step["message"])


def describe(error, place):
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    lines = traceback.format_list(frames) or ['  File "%s"' % place]
    name = type(error).__name__
    message = str(error).strip()
    first, newline, rest = message.partition("\n")
    return {
        "ename": name,
        "evalue": ("%s (%s)%s%s" % (first, place, newline, rest)).strip(),
        "traceback": ["Traceback (most recent call last):", *[line.rstrip() for line in lines], name + ": " + message],
    }


def run_steps(steps, spark):
    scope = {"__name__": "__main__", "spark": spark, "sc": spark.sparkContext, "display": display}
    scope.update(create_utilities())
    for step in steps:
        try:
            run_step(step, scope, spark)
        except BaseException as error:
            if not exit_values:
                return {"error": describe(error, step["place"])}
        # Also where a bare "except" has caught the exit.
        if exit_values:
            return {"exitValue": exit_values[0]}
    return {}


def main():
    with open("${STEPS_FILE}", encoding="utf-8") as file:
        steps = json.load(file)
    map_storage_paths()
    result = run_steps(steps, SparkSession.builder.getOrCreate())
    if "error" in result:
        print("\n".join(result["error"]["traceback"]))
    print("\n${RESULT_MARKER}" + json.dumps(result), file=sys.__stdout__, flush=True)
    sys.exit(1 if "error" in result else 0)


main()
`;
