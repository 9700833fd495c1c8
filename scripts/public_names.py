"""What programs can rely on, as JSON: python -m scripts.public_names"""

import dataclasses
import inspect
import json

from qiime2.sdk import PluginManager

import q2_arc


def _parameters(function):
    return {
        name: {"kind": p.kind.name}
        | ({} if p.default is p.empty else {"default": repr(p.default)})
        for name, p in inspect.signature(function).parameters.items()
        if p.kind is not p.VAR_KEYWORD
    }


def _python():
    for name in q2_arc.__all__:
        value = getattr(q2_arc, name)
        yield name, _parameters(value) if callable(value) else {}
        if inspect.isclass(value):
            fields = (
                dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            )
            for member in sorted({*dir(value), *(field.name for field in fields)}):
                if not member.startswith("_"):
                    found = getattr(value, member, None)
                    given = _parameters(found) if inspect.isroutine(found) else {}
                    yield f"{name}.{member}", given


def _action(signature):
    parameters = {
        name: {"kind": "POSITIONAL_OR_KEYWORD"}
        | ({"default": repr(spec.default)} if spec.has_default() else {})
        for name, spec in signature.signature_order.items()
    }
    outputs = [[name, str(spec.qiime_type)] for name, spec in signature.outputs.items()]
    return {"parameters": parameters, "outputs": outputs}


def public_names():
    """Each function, class, member and action, with its parameters and outputs."""
    names = {name: {"parameters": given} for name, given in _python()}
    for name, action in PluginManager().plugins["arc"].actions.items():
        if not name.startswith("_"):
            names[f"qiime arc {name}"] = _action(action.signature)
    return names


def as_json():
    lines = (f"{json.dumps(k)}: {json.dumps(v)}" for k, v in public_names().items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    print(as_json(), end="")
