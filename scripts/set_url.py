"""Write the project's public address wherever the QIIME 2 Library needs it.

Run it again after the repository moves, or after the README gains a link.
"""

import argparse
import re
from pathlib import Path

_ADDRESS = r"https://github\.com/([\w-]+)/([\w.-]+?)(?:\.git)?/?"
# A link or an image in Markdown, whose target is a relative path.
_LINK = re.compile(r"(!?)(\[[^\]]*\]\()(?!\w+:|#)([^)]+\))")


def set_url(root: Path, url: str, branch: str = "main") -> str:
    """Edit the files under ``root``, and return the project's entry for the Library."""
    address = re.fullmatch(_ADDRESS, url)
    if not address:
        raise ValueError(
            f"The Library needs https://github.com/OWNER/REPOSITORY, not {url!r}."
        )
    if not re.fullmatch(r"\w[\w./-]*", branch):
        raise ValueError(f"{branch!r} is not the name of a branch.")
    owner, name = address.groups()
    home = f"https://github.com/{owner}/{name}"
    environments = sorted(root.glob("environment-files/*.yml"))
    # Nothing is written until every place has been found.
    edited = {
        path: _replaced(path, r"^( {6}- ).*$", rf"\1q2-arc@git+{home}.git@{branch}")
        for path in environments
    }
    for file, pattern, new in [
        ("q2_arc/plugin_setup.py", r'website=".*"', f'website="{home}"'),
        ("recipe/meta.yaml", r"^about:\n(  home: .*\n)?", f"about:\n  home: {home}\n"),
        (
            "pyproject.toml",
            r"^(\[project\.urls\]\n.*\n\n)?(?=\[project\.optional-dependencies\])",
            f'[project.urls]\nRepository = "{home}"\n\n',
        ),
    ]:
        edited[root / file] = _replaced(root / file, pattern, new)

    readme = (root / "README.md").read_text(encoding="utf-8")
    if before := re.search(r"@git\+(\S+)\.git@(\S+)", environments[0].read_text()):
        for prefix in _prefixes(*before.groups()):
            readme = readme.replace(f"]({prefix}", "](")
    pages, images = _prefixes(home, branch)
    edited[root / "README.md"] = _LINK.sub(
        lambda link: link[1] + link[2] + (images if link[1] else pages) + link[3],
        readme,
    )

    for path, text in edited.items():
        path.write_text(text, encoding="utf-8")
    return f"owner: {owner}\nname: {name}\nbranch: {branch}\ndocs: {home}#readme\n"


def _prefixes(home: str, branch: str) -> tuple[str, str]:
    """What makes the path of a page absolute, and what that of an image."""
    raw = home.replace("github.com", "raw.githubusercontent.com", 1)
    return f"{home}/blob/{branch}/", f"{raw}/{branch}/"


def _replaced(path: Path, pattern: str, new: str) -> str:
    text = path.read_text(encoding="utf-8")
    text, places = re.subn(pattern, new, text, count=1, flags=re.MULTILINE)
    if not places:
        raise ValueError(f"{path} has no place for the address.")
    return text


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", help="https://github.com/OWNER/REPOSITORY")
    parser.add_argument("--branch", default="main", help="the one that users install")
    try:
        entry = set_url(Path(__file__).parents[1], **vars(parser.parse_args()))
    except ValueError as error:
        parser.error(str(error))
    print(
        f"# plugins/q2-arc.yml, for a pull request to qiime2/library-plugins\n{entry}"
    )
